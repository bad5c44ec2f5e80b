import datetime
import inspect
import re
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import refsys
from support.calibrations import CAPTURED_FREQUENCY, LABORATORY, write_captures
from support.cggtts import DELAYS, FIRST_MJD, day_of_tracks, write_day
from support.manual import blocks
from support.outside import PROJECT, real


def public_names():
    for name in refsys.__all__:
        yield name, (thing := getattr(refsys, name))
        if inspect.ismodule(thing):
            yield from ((member, getattr(thing, member)) for member in thing.__all__)
    for owner in (refsys.Station, refsys.TimeSeries):
        yield from (
            (name, thing) for name, thing in vars(owner).items() if inspect.isfunction(thing) and name[0] != "_"
        )


def test_every_public_name_exists_and_is_documented():
    manual = (PROJECT / "docs" / "python.md").read_text()
    assert [name for name, thing in public_names() if not (thing.__doc__ and re.search(rf"[`.]{name}\b", manual))] == []


def test_every_top_level_module_has_a_layer():
    contract = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    placed = {name for layer in contract["layers"] for name in layer.split(" | ")}
    assert {path.stem for path in PROJECT.glob("*.py")} - placed == {"__init__", "__main__"}


def test_the_package_and_a_station_load_no_work_until_it_is_asked_for():
    code = "import sys, refsys; refsys.Station('lab'), refsys.compare; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_manual_goes_from_raw_captures_to_a_certificate_of_the_true_frequency(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_captures(tmp_path)
    exec(blocks("docs/python.md")[0][1], names := {})
    measured = names["certificate"].result.measured
    assert abs(measured.value - CAPTURED_FREQUENCY) < measured.expanded < 0.1 * CAPTURED_FREQUENCY
    assert "made in memory" in (tmp_path / "certificate.html").read_text()
    assert {path.name for path in tmp_path.iterdir() if path.suffix not in (".rtcm3", ".toml")} == {
        "certificate.html",
        "link.png",
    }
    assert "array(" not in (printed := capsys.readouterr().out)
    assert printed.startswith("Rubidium 1234 − UTC(LAB)")


@pytest.fixture
def stations(tmp_path):
    """Clocks that are 50 ns and 20 ns from the third, the first also 2e-13 fast."""
    for name, clock in (("a", lambda t: 50e-9 + 2e-13 * t), ("b", lambda t: 20e-9 + 0 * t), ("c", lambda t: 0 * t)):
        for mjd in (FIRST_MJD, FIRST_MJD + 1):
            write_day(tmp_path / name, day_of_tracks(mjd, clock, noise=0.5e-9), reference=name.upper())
    return [str(tmp_path / name) for name in "abc"]


def test_a_result_goes_into_the_next_call_as_its_file_would(stations, tmp_path):
    a, b, c = stations
    link, saved = refsys.compare(a, b, calibration_ns=2.5), tmp_path / "link.csv"
    link.save(saved)
    (tmp_path / "lab.toml").write_text(LABORATORY)
    order = {"number": "1", "item": "A", "customer": "C", "quantity": "time", "out": tmp_path / "c.html"}
    for work in (
        lambda given: refsys.stability(given, "tdev").points[0].dev,
        lambda given: refsys.link.summary(given).budget.uncertainty,
        lambda given: (
            refsys.report.certificate(given, laboratory=tmp_path / "lab.toml", **order).result.measured.expanded
        ),
        lambda given: refsys.scale.advise(given, "caesium", holds="clock-minus-utc", at=FIRST_MJD + 2).correction,
    ):
        assert [work(link), work(link.series)] == pytest.approx([work(saved)] * 2, rel=0.01, abs=0)
    closure = refsys.link.closure([link, refsys.compare(b, c).series, -refsys.compare(a, c).series])
    assert (len(closure.parts), closure.summary.mean) == (3, pytest.approx(0, abs=0.05e-9))
    scale = refsys.scale.ensemble({name: refsys.link.clock(end) for name, end in zip("ABC", stations, strict=True)})
    assert [member.name for member in scale.members] == ["A", "B", "C"]
    assert len(scale.series) > 150


def test_a_series_is_cut_subtracted_and_cleaned_and_says_so(stations, tmp_path):
    a, b, _ = (refsys.link.clock(end).series for end in stations)
    second_day = (a - b).cut(FIRST_MJD + 1)
    assert (second_day.name, second_day.mjd.min() // 1) == ("A − B", FIRST_MJD + 1)
    assert second_day.values.mean() == pytest.approx(30e-9 + 2e-13 * 1.5 * 86_400, abs=0.3e-9)

    values = b.values + 40e-9 * (np.arange(len(b)) >= 100)
    values[30] += 90e-9
    spoilt = replace(b, values=values)
    assert (len(spoilt.cleaned()), spoilt.cleaned().values[-1]) == (len(b) - 1, values[-1])
    steady = spoilt.cleaned(steps=True)
    assert np.abs(steady.values - 20e-9).max() < 2e-9
    steady.save(tmp_path / "steady.csv")
    read = refsys.link.summary(tmp_path / "steady.csv")
    assert "1 outlier left out; 1 step taken out" in " ".join(read.warnings)
    assert read.budget.lacking


def test_what_is_no_clock_is_refused_by_name():
    room = refsys.TimeSeries(np.arange(20) * 10**9, np.full(20, 23.0), name="room", unit="°C")
    for misuse in (
        lambda: refsys.compare(room, room),
        lambda: room - room,
        room.cleaned,
        lambda: room.save("room.csv"),
    ):
        with pytest.raises(refsys.UsageError, match="room is in °C"):
            misuse()
    for odd in (3.5, [], {"a": 1}.values()):
        with pytest.raises(refsys.UsageError, match="A clock is given as files"):
            refsys.compare(odd, odd)
    with pytest.raises(refsys.UsageError, match="ionosphere is one of"):
        refsys.compare("a", "b", ionosphere="modeled")
    assert refsys.TrackFilter(excluded="g05, E").excluded == ("G05", "E")


def test_deviations_remove_what_the_command_removes():
    seconds = np.arange(400.0)
    values = np.random.default_rng(1).normal(0, 1e-10, 400) + 1e-12 * seconds**2 + 50e-9 * (seconds >= 200)
    raw, cleaned = (refsys.deviations(values, 1, taus_s="decade", remove=remove)[3] for remove in ((), "steps,drift"))
    assert cleaned.dev == pytest.approx(3**0.5 * 1e-10 / cleaned.tau_s, rel=0.2)
    assert raw.dev > 10 * cleaned.dev


def test_a_calibration_goes_into_a_station_and_into_tracks_with_no_file(tmp_path):
    for name, late_ns in (("reference", 0), ("visited", 7)):
        write_day(tmp_path / name, day_of_tracks(FIRST_MJD, lambda t, ns=late_ns: 0 * t + ns * 1e-9, noise=0.3e-9))
    result = refsys.calibrate.pair(str(tmp_path / "reference"), str(tmp_path / "visited"), cal_id="1001-2024")
    delays = refsys.calibrate.delays_from(result)
    assert delays.per_code_ns
    assert delays.per_code_ns == pytest.approx(
        {code: DELAYS.per_code_ns[code] + 7 for code in delays.per_code_ns}, abs=0.2
    )
    (station := refsys.Station(tmp_path / "lab")).create()
    assert refsys.calibrate.apply(station, result, valid_from="2024-02-01").number == 1
    assert (station.delays().per_code_ns, station.delays().cal_id) == (delays.per_code_ns, "1001-2024")
    assert "INT DLY (ns)" in repr(result)


def test_a_link_from_plain_strings():
    ends = (str(real(f"cggtts/cepnt-netr9/GZTF0{number}60.302")) for number in "12")
    assert refsys.compare(*ends, codes="GPS").summary.mean == pytest.approx(-7.47e-9, abs=0.05e-9)


def test_deviations_need_a_spacing():
    assert refsys.deviations([0, 1e-9, 0, 1e-9, 0], 10, taus_s=[10])[0].dev == pytest.approx(2**0.5 * 1e-10, abs=1e-20)
    with pytest.raises(refsys.UsageError, match="spacing"):
        refsys.deviations(np.zeros(10))
    with pytest.raises(refsys.UsageError, match="nanoseconds"):
        refsys.deviations(np.zeros(10), times=np.arange(10.0))


def test_a_capture_becomes_rinex_that_reads_back(tmp_path):
    (capture,) = real("captures/ubx").glob("m8_base_20181015_61min*")
    conversion = refsys.convert_capture(capture, tmp_path, interval_s=30)
    assert len(refsys.read_observations(conversion.files[0]).times) == conversion.epochs > 100
    assert len(refsys.read_navigation(conversion.files[1]).kepler) > 5


def test_ppp_finds_the_igs_position():
    folder = real("stations/brus-cagz-2011-283")
    products = {"orbits": folder.glob("igs1657[012].sp3.gz"), "antex": folder / "igs08_1648_cut.atx.gz"}
    solution = refsys.solve_ppp(folder / "cagz2830.11d.gz", clocks=folder / "igs16571.clk.gz", **products)
    assert solution.position == pytest.approx((4893379.881, 772650.611, 4004180.111), abs=0.02)


def test_an_instrument_is_opened_by_model(refsys_emulator):
    with refsys.open_instrument("prs10", refsys_emulator("prs10", speed=10).port) as standard:
        assert standard.identify().model == "PRS10"


def test_names_that_have_moved_keep_their_released_import():
    from refsys.emulators.laboratory import sky
    from refsys.emulators.sky.description import SignalPath
    from refsys.station.daemon import service
    from refsys.station.service import Service

    assert (Service, SignalPath) == (service.Service, sky.SignalPath)


def test_a_series_that_was_turned_round_still_knows_its_time_scale(stations, tmp_path):
    a, b, _ = (refsys.link.clock(end).series for end in stations)
    other = replace(b, description=replace(b.description, reference="Galileo time", time_scale="Galileo time"))
    (-a).save(tmp_path / "turned.csv")
    turned = refsys.read_series(tmp_path / "turned.csv")
    assert (-turned).description == a.description
    assert ((turned - -b).name, (turned - -b).warnings) == ("B − A", ())
    assert "different time scales" in (turned - -other).warnings[0]
    assert "opposite directions" in (b - turned).warnings[0]
    assert "different references, B and GPS time" in " ".join(refsys.scale.ensemble({"a": a - b, "b": b}).warnings)


def test_links_with_no_names_are_found_to_run_in_opposite_directions(stations):
    link = refsys.compare(*stations[:2]).series
    ours, theirs = (refsys.TimeSeries(link.times, sign * link.values + 1e-9, name=f"{sign}") for sign in (1, -1))
    assert "nearly the negative" in (ours - theirs).warnings[0]
    assert (ours - link).warnings == ()


def test_a_certificate_is_of_item_minus_reference_whatever_way_the_series_came(stations, tmp_path):
    (tmp_path / "lab.toml").write_text(LABORATORY)

    def certify(source, **options):
        order = {"number": "1", "item": "A", "customer": "C", "out": tmp_path / "c.html"}
        return refsys.report.certificate(source, laboratory=tmp_path / "lab.toml", **order, **options)

    a, b, c = (refsys.link.clock(end).series for end in stations)
    bare = refsys.TimeSeries(a.times, a.values, name="counter")
    bare.save(tmp_path / "saved.csv")
    for readings in (bare, tmp_path / "saved.csv", refsys.link.summary(bare)):
        with pytest.raises(refsys.UsageError, match="which clock is subtracted"):
            certify(readings)
        assert certify(readings, start="reference").result.measured.value == pytest.approx(-2e-13, rel=0.02, abs=0)
    with pytest.raises(refsys.UsageError, match="swap the two"):
        certify(-a)
    with pytest.raises(refsys.DataError, match="from a closure"):
        certify(refsys.link.closure([a - b, b - c, c - a]))
    assert "(A − B) − (C − B) is taken to be item" in " ".join(certify((a - b) - (c - b)).warnings)


def test_advice_takes_the_sign_from_the_series_and_refuses_the_other(stations, tmp_path):
    ahead, options = refsys.link.clock(stations[1]).series, {"kind": "caesium", "at": FIRST_MJD + 2}
    ahead.save(tmp_path / "ahead.csv")
    for record in (ahead, -ahead, [*map(refsys.read_cggtts, sorted(Path(stations[1]).iterdir()))]):
        advice = refsys.scale.advise(record, **options)
        assert (advice.target, advice.target_minus_clock_ns) == ("GNSS time", pytest.approx(-20, abs=1))
    for record in (ahead, tmp_path / "ahead.csv"):
        with pytest.raises(refsys.UsageError, match="B − GPS time, so it holds clock-minus-utc"):
            refsys.scale.advise(record, holds="utc-minus-clock", **options)


def test_tracks_in_memory_do_what_their_files_do(stations):
    held = [[refsys.read_cggtts(path) for path in sorted(Path(end).iterdir())] for end in stations]
    assert refsys.link.closure(held).summary.mean == refsys.link.closure(stations).summary.mean
    assert refsys.calibrate.pair(*held[1:]).text() == refsys.calibrate.pair(*stations[1:]).text()
    assert refsys.stability(held[0]).points == refsys.stability(stations[0]).points
    with pytest.raises(refsys.RefsysError, match="GAL"):
        refsys.stability(held[0], column="GAL")


def test_a_satellites_series_is_predicted_as_its_file_is():
    file = real("stations/brus-cagz-2011-283/igs16571.clk.gz")
    from_file = refsys.satclock.predict(file, satellites="G05").errors_s
    assert refsys.satclock.predict(refsys.read_series(file, column="G05")).errors_s["G05"][:3] == from_file["G05"][:3]


def test_a_series_file_is_compared_with_a_folder_of_tracks(stations, tmp_path):
    refsys.link.clock(stations[1]).save(saved := tmp_path / "b.csv")
    for ends, name, mean in (((saved, stations[2]), "B − C", 20e-9), ((stations[2], saved), "C − B", -20e-9)):
        link = refsys.compare(*ends)
        assert (link.series.name, link.summary.mean) == (name, pytest.approx(mean, abs=0.1e-9))


def test_an_option_that_would_change_nothing_is_refused(stations):
    link = refsys.compare(*stations[:2])
    for misuse in (
        lambda: refsys.compare(link.series, link.series, unit="ns"),
        lambda: refsys.link.summary(link, column="GAL"),
        lambda: refsys.stability(link, column="GAL"),
        lambda: refsys.report.frequency(link, out="f.html", device="A", codes="GAL"),
        lambda: refsys.compare(link, stations[2], mode="av"),
        lambda: refsys.link.summary(link, calibration_ns=2e-9),
        lambda: refsys.Delays("int", {"GPS:C1": 30.0}, 150.0, 10.0),
        lambda: refsys.cggtts.edit(link, "out"),
        lambda: link.save("link.html"),
    ):
        with pytest.raises(refsys.UsageError):
            misuse()


def test_a_notebooks_own_arrays_and_dates_mean_what_they_say():
    utc = np.datetime64("2024-01-01") + np.arange(1440).astype("timedelta64[m]")
    noise_ns = np.random.default_rng(3).normal(size=1440)
    series = refsys.TimeSeries(utc, np.ma.masked_greater(np.append(noise_ns[1:], 1e6), 1e3), unit="ns")
    assert (series.mjd[720], series.unit) == (60310.5, "s")
    assert refsys.deviations(series, taus_s=60)[0].dev == pytest.approx(3**0.5 * 1e-9 / 60, rel=0.1)
    noon = datetime.datetime(2024, 1, 1, 14, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    assert [len(series.cut(last=end)) for end in (noon, 60310.5, "2024-01-01T11:59:30")] == [721, 721, 720]
    for times, cause in ((series.times[::-1], "must rise"), (series.times // 10**9, "look like seconds")):
        with pytest.raises(refsys.UsageError, match=cause):
            refsys.deviations(noise_ns, times=times)


def test_a_receivers_millisecond_jumps_are_no_counters_wrap(stations, tmp_path):
    clock = refsys.link.clock(stations[0]).series
    jumping = replace(clock, values=np.arange(len(clock)) * 51e-6 % 1e-3)
    jumping.save(tmp_path / "receiver.csv")
    refsys.TimeSeries(jumping.times, jumping.values).save(tmp_path / "counter.csv")
    said = [
        "wrap" in " ".join(refsys.read_series(tmp_path / name).warnings) for name in ("receiver.csv", "counter.csv")
    ]
    assert said == [False, True]


def test_a_height_that_is_15_m_wrong_is_named_unless_it_cancels():
    a, b = (real(f"cggtts/cepnt-netr9/GZTF0{number}60.302") for number in "12")
    clock = refsys.link.clock(a)
    for warnings in (clock.warnings, clock.series.description.caveats):
        assert "moves the mean by 38 ns" in warnings[-1]
    assert "height" not in " ".join(refsys.compare(a, b).warnings)
