"""Tables and counters' logs as people have them: each is read rightly, or refused with the option that settles it."""

import datetime
import random

import numpy as np
import pytest

from refsys.cli import tables
from refsys.core.errors import DataError, RefsysError
from refsys.workflows.samples import as_phase, read_columns, read_samples
from support.command import refsys
from support.outside import real

ORDINARY = [
    ("time_hours.csv", "", 60, 2.83e-12),
    ("time_days.csv", "", 21_600, 8.04e-14),
    ("time_jd.csv", "", 3600, 4.67e-14),
    ("heading_fractional_frequency.csv", "", 1, 9.71e-12),
    ("heading_metres.csv", "", 1, 1.77e-10),
    ("heading_hertz_error.csv", "--frequency --nominal 10e6", 1, 9.86e-12),
    ("unit_in_rows_ns.txt", "", 1, 1.77e-10),
    ("wrap_100ns.txt", "", 1, 8.18e-11),
    ("zero_gaps_phase.dat", "--zero-gaps", 1, 1.76e-10),
    ("mjd_5_decimals_1s.txt", "", 1, 1.72e-10),
    ("mjd_2_decimals_1h.txt", "", 3600, 2.81e-14),
    ("real_tai2tt_bipm2017.clk", "--time-unit mjd", 864_000, 1.27e-14),
    ("real_effix2gps_excerpt.clk", "--time-unit mjd", 86_400, 6.6e-14),
    ("ticc_period_1.05s.txt", "", 1.048576, 9.67e-11),
    ("ticc_wrapped_100s.txt", "", 1, 9.96e-11),
    ("ticc_period_mode.txt", "", 1, 9.96e-11),
    ("ticc_half_second_apart.txt", "", 1, 1.07e-10),
    # Before it was printed to 0.1 ns, the series had 5.17e-10.
    ("hp53131a_talk_only.txt", "", 1, np.hypot(5.17e-10, 1e-10 / 2)),
    ("ks53230a_one_line.txt", "", 1, 3.19e-11),
    ("decimal_comma_rising.txt", "--unit ns", 1, 3.34e-10),
]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log").write_text(text if isinstance(text, str) else "\n".join(text) + "\n")
        return tmp_path / "log"

    return save


@pytest.mark.parametrize(("name", "options", "tau_s", "deviation"), ORDINARY)
def test_ordinary_files_give_their_deviation(name, options, tau_s, deviation):
    path = real(f"ordinary-files/{name}")
    result = refsys("stability", path, *options.split(), "--json").json
    assert result["points"][0]["tau_s"] == tau_s
    assert result["points"][0]["dev"] == pytest.approx(deviation, rel=3e-3, abs=0)
    assert result["points"][0]["n"] >= result["samples"] - 11
    assert list(result["read_as"]) == [str(path)]


def test_what_a_file_leaves_open_is_named_with_its_option():
    assert "--nominal" in refsys("stability", real("ordinary-files/heading_hertz_error.csv"), status=1).stderr
    assert "--zero-gaps" in refsys("stability", real("ordinary-files/zero_gaps_phase.dat")).stderr


def test_a_link_takes_the_unit_after_each_value():
    run = refsys("link", "summary", real("ordinary-files/unit_in_rows_link.txt"), "--json").json
    assert (run["mean_ns"], run["frequency_offset"] * 1e13) == pytest.approx((89.82, 1.00), abs=0.005)


def test_a_link_names_a_wrap_and_undoes_it_only_on_request(saved):
    path = saved(["mjd,x_ns", *(f"{60000 + day},{(50 + 2 * day) % 100}" for day in range(100))])
    assert "--wrap 1e-07" in refsys("link", "summary", path).stderr
    run = refsys("link", "summary", path, "--wrap", "1e-7", "--json")
    assert run.json["mean_ns"] == pytest.approx(149)


def test_a_true_step_of_one_period_stays(saved):
    path = saved([f"{100 * (n > 50) + n % 3 / 10} ns" for n in range(100)])
    phase = as_phase(read_samples(path), None, path, level_matters=False)
    assert np.ptp(phase.values) == pytest.approx(100.2e-9)
    assert "may be the counter's wrap" in phase.warnings[-1]


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("date,x_ns\n01/02/2024,1\n02/02/2024,2\n03/02/2024,6\n", "--date-order dmy", 3),
        ("mjd,a_ns,b_ns\n60000,1,4\n60001,2,5\n60002,3,6\n", "--column b", 5),
        ("t,x_ns\n1700000000,1\n1700086400,2\n1700172800,3\n", "--time-unit unix", 2),
    ],
)
def test_a_link_command_offers_the_option_that_settles_a_table(saved, text, option, value):
    assert option.split()[0] in refsys("link", "summary", saved(text), status=1).stderr
    run = refsys("link", "summary", saved(text), *option.split())
    assert f"+{value}.000 ns" in run.stdout
    assert run.stdout.splitlines()[-1].startswith("Read ")


@pytest.mark.parametrize("command", tables._OFFERED)
def test_each_command_that_reads_tables_shows_their_options(command):
    assert "--date-order" in refsys(*command.replace("_", "-").split("."), "--help").stdout


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("change", [30, 2100])
def test_a_clock_that_replaces_another_keeps_its_column(saved, separator, change):
    rows = [(str(50_000 + n), "10.5" * (n < change), "-1500.5" * (n >= change), "300.5") for n in range(2 * change)]
    columns = read_columns(saved(map(separator.join, [("mjd", "cs1", "cs2", "cs3"), *rows])))
    found = {name: (np.nanmean(one.values), np.isnan(one.values).sum()) for name, one in columns.items()}
    assert found == {"cs1": (10.5, change), "cs2": (-1500.5, change), "cs3": (300.5, 0)}


def test_one_empty_cell_between_tabs_is_a_gap(saved):
    columns = read_columns(saved("mjd\ta\tb\n60000\t1\t2\n60001\t\t3\n60002\t4\n"))
    np.testing.assert_equal([one.values for one in columns.values()], [[1, np.nan, 4], [2, 3, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "time,phase_ns,note\n2026-01-10 00:00:00,1,\n2026-01-10 00:01:00,2,\n2026-01-10 00:02:00,3,\n",
        ",time_s,phase_ns\n0,0,1\n1,60,2\n2,120,3\n",
        "Date,Time,Offset [ns]\n2026-01-10,23:59:00,1\n2026-01-11,00:00:00,2\n2026-01-11,00:01:00,3\n",
        "Date Time Offset/ns\n2026-01-10 23:59:00 1\n2026-01-11 00:00:00 2\n2026-01-11 00:01:00 3\n",
        "MJD SOD x_ns\n60000 86340 1\n60001 0 2\n60001 60 3\n",
        "MJD STTIME x_ns\n60000 235900 1\n60001 000000 2\n60001 000100 3\n",
        "date,x_ns\n20260110235900,1\n20260111000000,2\n20260111000100,3\n",
        "2026-01-10 00:00:00,250 1 ns\n2026-01-10 00:01:00,250 2 ns\n2026-01-10 00:02:00,250 3 ns\n",
        "[2026-01-10 00:00:00] 0.001,0 us\n[2026-01-10 00:01:00] 0.002,0 us\n[2026-01-10 00:02:00] 0.003,0 us\n",
        "Time in minutes   Phase offset in ns\n0 1\n1 2\n2 3\n",
        "ElapsedMinutes,ns offset\n0,1\n1,2\n2,3\n",
        "Time (minutes since start),OffsetNs\n0,1\n1,2\n2,3\n",
        "t/min;x (0.1 ns)\n0;10\n1;20\n2;30\n",
        "0,1000ps\n60,2ns\n120,0.003us\n",
        "0,1,ns\n60,2000,ps\n120,3,ns\n",
        "0 min 1 ns\n1 min 2 ns\n2 min 3 ns\n",
        "t x_ns\n0 1\n60 2 door opened, 3 times\n120 3\n",
        "| t (s) | x (ns) |\n|---|---|\n| 0 | 1 |\n| 60 | 2 |\n| 120 | 3 |\n",
        "t,x_ns\n120,3\n60,2\n0,1\n",
        "0 1 (ns) % warm\n60 2 (ns) % cold\n120 3 (ns) % warm\n",
        "t,x_ns\n0,1\n60,2\nt,x_ns\n120,3\n",
        "MJD UTC x_ns\n60000 23:59:00 1\n60001 00:00:00 2\n60001 00:01:00 3\n",
        "MJD,UTC,x_ns\n60000.5,12:00:00,1\n60000.50069444,12:01:00,2\n60000.50138889,12:02:00,3\n",
        "mjd,sttime,x_ns\n60000,235900,1\n60001,0,2\n60001,100,3\n",
        "# year month day hour min sec x(ns)\n2024 2 29 23 59 5.0 1\n2024 3 1 0 0 5.0 2\n2024 3 1 0 1 5.0 3\n",
        "YYYY MM DD hh mm ss x_ns\n2024 02 29 23 59 05 1\n2024 03 01 00 00 05 2\n2024 03 01 00 01 05 3\n",
        "time x_ns\n202402292359 1\n202403010000 2\n202403010001 3\n",
        "hhmmss,x_ns\n235900,1\n0,2\n100,3\n",
        "Time (mm:ss),x_ns\n7:30,1\n8:30,2\n9:30,3\n",
        "Elapsed,x_ns\n99:59:00,1\n100:00:00,2\n100:01:00,3\n",
        "Elapsed,x_ns\n0 days 23:59:00,1\n1 days 00:00:00,2\n1 days 00:01:00,3\n",
    ],
)
def test_forms_of_one_series(saved, text):
    samples = read_samples(path := saved(text))
    assert np.diff(samples.times).tolist() == [60 * 10**9] * 2
    np.testing.assert_allclose(samples.in_seconds(None, path), [1e-9, 2e-9, 3e-9], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 ns\n1 2\n2 3 ns\n", "line 2: a value has no known unit"),
        ("0 1 ns\n1 2 Hz\n2 3 ns\n", "line 2: a value is in Hz"),
        ("t,x (V)\n0,1\n1,2\n", "in V, not phase"),
        ("t,frequency\n0,1\n1,2\n", "frequencies, not phase"),
        ("100,45\n105,52\n110,48\n", "--decimal-mark"),
        ("2460000.1 1\n2460000.2 2\n2460000.3 3\n", "look like JD"),
        ('Time (h),x\n0,"1,234.5"\n1,"1,235.5"\n', "line 2: '1,234.5' is not a number"),
        ("t,x\n0,1\n1,2\n,1.5\n", "line 4: the time is missing"),
        ("Time (years),x\n0,1\n1,2\n", "--time-unit"),
        ("1.5 chA\n2.5 chA\n3.5 chA\n0.25 chA\n1.25 chA\n", "restarted"),
    ],
)
def test_what_cannot_be_settled_is_refused(saved, text, cause):
    with pytest.raises(DataError, match=cause):
        read_samples(path := saved(text)).in_seconds(None, path)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("# first column: time (hours)\n# the other one: phase\n0 1\n1 2\n", "--time-unit"),
        ("# All values are in ns, against the maser\n0 1\n1 2\n", "--unit"),
        ("1.25e-09\n" * 30 + "1.2", "cut off"),
        ("1.5\n" * 20 + "\n" + "1.5\n" * 20, "empty lines"),
        ("Type: Freq\nTau: 1\nstart\n1\n2\n", "--frequency"),
        ("Time (fortnights),x\n0,1\n1,2\n", "--time-unit"),
        ("t,x (feet)\n0,1\n1,2\n", "--unit"),
        ("t,y\n0,1\n1,2\n", "--frequency"),
        ("t,y (1e-12)\n0,1\n1,2\n", "--frequency"),
        ("t,Period (s)\n0,1\n1,1\n", "--frequency"),
        ("t,Фаза (пс)\n0,1\n1,2\n", "--unit"),
        ("t,offset E-12\n0,1\n1,2\n", "--unit"),
        ("iTOW,x\n0,1\n1000,2\n", "--time-unit"),
        ("".join(f"12{n // 60:02d}{n % 60:02d} 1.5\n" for n in range(200)), "hhmmss"),
    ],
)
def test_a_doubt_is_named(saved, text, doubt):
    assert doubt in " ".join(read_samples(saved(text)).warnings)


@pytest.mark.parametrize(
    ("heading", "write", "options"),
    [
        ("df/f", lambda y: y, ()),
        ("Offset (ppb)", lambda y: y * 1e9, ()),
        ("rate_ns_per_day", lambda y: y * 86_400e9, ()),
        ("Frequency offset (1e-12)", lambda y: y * 1e12, ()),
        ("df/f ×10⁻¹²", lambda y: y * 1e12, ()),
        ("Offset (parts in 10^12)", lambda y: y * 1e12, ()),
        ("Period (ns)", lambda y: 100 / (1 + y), ("--frequency", "--nominal", 1e7)),
        ("f (MHz)", lambda y: 10 * (1 + y), ("--nominal", 1e7)),
        ("df (mHz)", lambda y: y * 1e10, ("--nominal", 1e7)),
    ],
)
def test_frequency_in_any_unit(saved, heading, write, options):
    path = saved([f"t,{heading}", *(f"{n},{write((-1) ** n * 1e-9)!r}" for n in range(100))])
    point = refsys("stability", path, *options, "--json").json["points"][0]
    assert point["dev"] == pytest.approx(2**0.5 * 1e-9, rel=1e-6, abs=0)


def test_phase_does_not_pass_for_periods(saved):
    path = saved(["t,Phase-1 (s)", *(f"{n},0.5{n}" for n in range(20))])
    assert "no periods of" in refsys("stability", path, "--frequency", "--nominal", 1e7, status=1).stderr


def test_a_frequency_too_large_for_a_fraction_is_named(saved):
    path = saved(["t,Frequency error", *(f"{n},{n % 3 + 1}e-3" for n in range(20))])
    assert "taken as fractions" in refsys("stability", path).stderr
    assert not refsys("stability", path, "--unit", "Hz", "--nominal", 1e7).stderr


@pytest.mark.parametrize(
    ("heading", "named"), [("Time (CET)", True), ("Local time", True), ("time_gps", True), ("Time (GMT)", False)]
)
def test_times_on_another_scale_than_utc_are_named(saved, heading, named):
    path = saved([f"{heading},x_ns", "2024-03-13 12:00,1", "2024-03-13 13:00,2"])
    assert ("taken as UTC" in " ".join(read_samples(path, needs_dates=True).warnings)) == named


@pytest.mark.parametrize("jitter_s", [0.05, 0.2, 0.3])
def test_a_computers_late_time_stamps_keep_the_interval(saved, jitter_s):
    seconds = np.arange(2000) + np.random.default_rng(1).uniform(0, jitter_s, 2000)
    result = refsys("stability", saved(["t,x_ns", *(f"{s:.3f},{n % 7}" for n, s in enumerate(seconds))]), "--json").json
    assert (result["tau0_s"], result["samples"]) == (1, 2000)


@pytest.mark.parametrize("period_ms", [1, 100, 1000, 10_000])
@pytest.mark.parametrize("mode", ["stamps", "wrapped", "two channels", "wrapped pair", "timelab", "period"])
def test_a_ticc_in_any_mode_at_any_rate(saved, mode, period_ms):
    slots = np.delete(np.arange(300), [40, 41, 200])
    noise_ps = np.random.default_rng(1).integers(-99, 99, len(slots))
    starts = slots * period_ms * 10**9 + 99_900_000_000_000
    stops = starts + 5000 + noise_ps

    def stamp(ps, channel):
        return "{}.{:012d} ch{}".format(*divmod(ps % 10**14 if "wrapped" in mode else ps, 10**12), channel)

    lines = [stamp(ps, "B") for ps in (np.diff(stops) if mode == "period" else stops)]
    if paired := mode in ("two channels", "wrapped pair", "timelab"):
        made_up = "\n0.000000005000 chC (B - A)" * (mode == "timelab")
        lines = [f"{stop}\n{stamp(start, 'A')}{made_up}" for start, stop in zip(starts, lines, strict=True)]
    samples = read_samples(saved(lines))
    assert samples.times.tolist() == (slots * period_ms * 10**6).tolist()
    assert np.rint(samples.values * 1e12).tolist() == (noise_ps + (5000 if paired else -noise_ps[0])).tolist()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("34,2 us\n1.234,2 us\n0.001,236,2 ms\n", [1.2342, 1.2362]),
        ("9,999,999.999,5 Hz\n10.000,000,000,5 MHz\n", [9_999_999.9995, 10_000_000.0005]),
        ("0,123.5 ns\n1,124.5 ns\n", [123.5, 124.5]),
        ("0,0.123,400 us\n1,0.124,5 us\n2,0.125 us\n", [0.1234, 0.1245, 0.125]),
        ("2024-03-13 12:00:00.250,1.234,2 us\n2024-03-13 12:00:01.250,1.236,2 us\n", [1.2342, 1.2362]),
    ],
)
def test_a_53131as_groups_of_digits_are_told_from_columns(saved, text, values):
    np.testing.assert_allclose(read_samples(saved(text)).values, values, rtol=1e-14)


@pytest.mark.parametrize(("interval_s", "decimals"), [(1, 5), (7, 5), (10, 4), (780, 3), (900, 2), (21_600, 1)])
def test_rounded_mjd_keeps_its_interval_and_its_gaps(saved, interval_s, decimals):
    seconds = np.delete(np.arange(400), [50, 51, 300]) * interval_s
    samples = read_samples(saved(["mjd x_ns", *(f"{60_100.3 + s / 86_400:.{decimals}f} 1" for s in seconds)]))
    assert (np.diff(samples.times) / 1e9).tolist() == np.diff(seconds).tolist()


def test_rounded_mjd_that_fits_no_grid_is_named(saved):
    seconds = np.delete(np.arange(400), [50, 300]) + np.random.default_rng(1).uniform(-0.06, 0.06, 398)
    samples = read_samples(saved(["mjd x_ns", *(f"{60_100.3 + s / 86_400:.5f} 1" for s in seconds)]))
    assert "too few decimals" in samples.warnings[0]


@pytest.mark.parametrize(("rate_ns", "period_ns"), [(0, 100), (0.7, 100), (-7, 200), (31, 100)])
def test_phase_is_unwrapped_at_any_rate(saved, rate_ns, period_ns):
    phase_ns = rate_ns * np.arange(400) + np.random.default_rng(1).normal(0, 0.3, 400)
    path = saved([f"{value:.4f} ns" for value in phase_ns % period_ns])
    found = as_phase(read_samples(path), None, path, level_matters=False).values
    np.testing.assert_allclose(np.diff(found) * 1e9, np.diff(phase_ns), atol=2e-4)


def test_a_spreadsheets_empty_cell_in_a_lone_column_is_a_gap(saved):
    np.testing.assert_equal(read_samples(saved('x_ns\n1\n""\n3\n')).values, [1, np.nan, 3])


@pytest.mark.parametrize("title", ["# ca 250-300ns offset due to the cable", "Cable of 12 ns removed", "Cable 30 m"])
def test_a_quantity_in_a_title_is_no_unit(saved, title):
    assert read_samples(path := saved([title, "1e-7", "2e-7"])).in_seconds(None, path).tolist() == [1e-7, 2e-7]


def test_the_numbers_of_the_rows_leave_the_interval_to_the_user(saved):
    path = saved(["sample,x_ns", *(f"{n},{n % 3}.5" for n in range(1, 50))])
    assert refsys("stability", path, "--tau0", 10, "--json").json["tau0_s"] == 10


def test_a_53230as_block_of_readings_may_exceed_the_line_limit(saved):
    readings = ",".join(f"+1.{n:014d}E-007" for n in range(1000))
    assert len(read_samples(saved(f"#5{len(readings)}{readings}\n" * 2)).values) == 2000


@pytest.mark.parametrize("text", ["[1.5e-07, 2.5e-07, 3.5e-07, 4.5e-07]", '"1.5E-7;2.5E-7;3.5E-7;4.5E-7"\n'])
def test_readings_as_a_script_prints_them(saved, text):
    assert read_samples(saved(text)).values.tolist() == [1.5e-7, 2.5e-7, 3.5e-7, 4.5e-7]


def test_a_ticcs_stamps_as_a_spreadsheet_saves_them(saved):
    assert read_samples(saved(f"{n}.00000000000{n},chA" for n in range(1, 4))).values.tolist() == [0, 1e-12, 2e-12]


SEEDS = 200
TIMES = {
    "t (s)": lambda s: f"{s:.0f}",
    "time_ms": lambda s: f"{s * 1000:.0f}",
    "Time/min": lambda s: f"{s / 60:.4f}",
    "Hours": lambda s: f"{s / 3600:.4f}",
    "Elapsed [days]": lambda s: f"{s / 86_400:.6f}",
    "MJD": lambda s: f"{60_100.25 + s / 86_400:.5f}",
    "JD": lambda s: f"{2_460_100.5 + s / 86_400:.6f}",
    "unix_time": lambda s: f"{1.7e9 + s:.0f}",
    "utc": lambda s: str(datetime.datetime.fromisoformat("2024-03-13") + datetime.timedelta(seconds=s)),
}
UNITS = {"s": 1, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "nsec": 1e-9, "ps": 1e-12, "m": 1 / 299_792_458}


def some_form(pick, seconds, phase_s):
    """The series as text, in a form that `pick` chooses."""
    separator, unit, time = pick([",", ", ", ";", "\t", " ", "   "]), pick(list(UNITS)), pick(list(TIMES))
    place, extra = pick(["heading", "second row", "cell", "glued", "column"]), pick(["", "empty", "note", "remark"])
    mark = pick("." if "," in separator else ".,")
    quote = pick(["{}", '"{}"'])
    gap = pick(["NaN", "#N/A", *[""] * (separator.strip(" ") != "")])
    heading = pick(["Phase ({})", "offset_{}", "x [{}]", "A-B/{}"]).format(unit) if place == "heading" else "phase"
    rows = [[time, heading, *["unit"] * (place == "column"), *["note"] * (extra in ("empty", "note"))]]
    rows += [["-", unit, *[""] * (len(rows[0]) - 2)]] * (place == "second row")
    for second, value in zip(seconds.tolist(), phase_s.tolist(), strict=True):
        after = {"cell": f" {unit}", "glued": unit}.get(place, "")
        cell = gap if np.isnan(value) else f"{value / UNITS[unit]:.12g}{after}".replace(".", mark)
        row = [TIMES[time](second).replace(".", mark), cell, *[unit] * (place == "column")]
        rows.append(row + {"empty": [""], "note": [pick(["", "", "ok", "cable 2 moved"])]}.get(extra, []))
    lines = [separator.join(quote.format(cell) if cell else "" for cell in row) for row in rows]
    if extra == "remark":
        lines[pick(range(2, len(lines)))] += " # checked, 2.5 h later; fine"
    title = pick([[], ["Maser 2 against GPS"], ["# logged by the counter", ""]])
    return pick(["\n", "\r\n"]).join([*title, *lines]).encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_a_series_in_any_combination_of_forms_is_read_back_or_refused(tmp_path):
    refused = []
    for seed in range(SEEDS):
        chance, noise = random.Random(seed), np.random.default_rng(seed)
        seconds = np.delete(np.arange(60), chance.sample(range(5, 55), chance.choice([0, 3])))
        seconds *= chance.choice([1, 10, 30, 300, 3600])
        phase_s = noise.normal(chance.choice([0, 5e-8]), 1e-9, len(seconds))
        phase_s[chance.sample(range(3, 50), 2)] = np.nan
        (path := tmp_path / "table").write_bytes(some_form(chance.choice, seconds, phase_s))
        try:
            samples = read_samples(path)
            values = samples.in_seconds(None, path)
        except RefsysError as error:
            refused.append(f"{seed}: {error}")
            continue
        assert (np.diff(samples.times) / 1e9).tolist() == np.diff(seconds).tolist(), seed
        np.testing.assert_allclose(values, phase_s, rtol=1e-9, err_msg=str(seed))
    assert len(refused) <= SEEDS / 50, "\n".join(refused)
