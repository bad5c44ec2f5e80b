"""What each page of the manual takes its reader to have, by file name."""

import datetime
import shutil

import numpy as np

from refsys.core.time import SECOND, from_calendar, mjd_of_date
from refsys.core.utc import installed_leap_table
from refsys.formats.comparisons import Visit, append_round
from refsys.formats.files import write_file
from support.bulletins import bulletin_text
from support.calibrations import write_captures
from support.cggtts import FIRST_MJD, day_of_tracks, write_day
from support.clock_records import anomaly, record
from support.clocks import clock_table, simulated_clocks
from support.emulated import laboratory
from support.finished_days import delivering_station
from support.log_files import by_cable
from support.openttp import CONF
from support.outside import PROJECT, real
from support.ranging import Site, write_climate, write_table
from support.sbas import write_broadcast, write_ranges
from support.stations import BEFORE_A_TRACK, archived

_COMPARING = """version = 1
laboratory = { name = "LAB", code = "LA" }
switches.mux = { model = "34970a", address = "mux" }
counters.tic = { model = "sr620", address = "tic" }
[comparisons]
switch = "mux"
counter = "tic"
counter_start = "reference"
bipm_code = 10099
[comparisons.clocks]
"""


def _copy(pattern):
    """Formats and compression are found from the content, so a real file can take any name."""
    folder, _, name = pattern.rpartition("/")
    return lambda _, path: shutil.copyfile(next(real(folder).glob(name)), path)


def _from_demo(pattern):
    def copy(reader, path):
        source = next(reader.demo().glob(pattern))
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, path)

    return copy


def _text(text):
    return lambda _, path: path.write_text(text)


def _running_station(reader, path):
    reader.type("init", str(path))
    reader.type("run", str(path))


def _tracks(code):
    def make(reader, path):
        reader.type("cggtts", "make", "day_MO.rnx", "--nav", "day_MN.rnx", "--codes", f"GPS:{code}", "--out", code)
        next(path.with_name(code).iterdir()).rename(path)

    return make


def _clocks(_, path):
    clock_table(path, simulated_clocks(["maser", "caesium", "caesium"], 5)[1], ["h1", "cs1", "cs2"])


def _phase(_, path):
    np.savetxt(path, record(600, seed=1) + anomaly("phase_jump", 1e-9, 400, 600))


def _bulletins(_, path):
    path.mkdir()
    today = mjd_of_date(datetime.datetime.now(datetime.UTC).date())
    dates = [mjd for mjd in range(today - 45, today - 10) if mjd % 5 == 4]
    (path / "cirt.464").write_text(bulletin_text(464, {mjd: 0.5 * (mjd - dates[0]) for mjd in dates}))


def _comparing_station(_, path):
    """Three caesiums, read every hour from 15 to 19 August 2026."""
    (path / "clocks").mkdir(parents=True)
    clocks = "".join(
        f'cs{n} = {{ channel = 11{n}, kind = "caesium", delay_ns = 0, bipm_code = 135000{n} }}\n' for n in range(3)
    )
    (path / "station.toml").write_text(_COMPARING + clocks)
    first = installed_leap_table().instants(61_267, 0)
    for hour, phases in enumerate(simulated_clocks(["caesium"] * 3, 4)[1]):
        time = int(first) + hour * 3600 * SECOND
        append_round(path / "clocks", [Visit(time, f"cs{n}", time, phases[n], 1e-11, 10, 0.0) for n in range(3)])


def _pair_in_a_room(_, path):
    site = Site(path.parent, 24, 60, ("R1C", "R2C"), room={"daily_swing_c": 4.0})
    site.rinex("reference_MO")
    site.rinex("visited_MO", delay_ns_per_kelvin=0.05)
    site.nav().rename("day_MN.rnx")
    times = site.tags[::5]
    write_climate(path.with_name("room.csv"), times, [site.lab.climate(int(time)).temperature_c for time in times])


def _ranges(_, path):
    step, random = np.arange(600), np.random.default_rng(1)
    times, satellites = from_calendar(2026, 1, 15) + step * 300 * SECOND, np.array(["R04", "R11"])[step // 20 % 2]
    names = "difference_m", "forward_m", "reverse_m", "distance_m", "ionosphere_m"
    columns = {name: 2 + random.normal(0, 0.1, len(step)) for name in names}
    write_table(path, times, satellites, elevation_deg=10 + step % 20 * 4, **columns)


def _simulator(_, path):
    site = Site(path.parent, 1, 30, ("G1C",), roof={"multipath_m": 0.0})
    site.rinex(path.stem, code_noise_m=0.0)
    site.rinex("receiver_MO")


def _geo_ranges(_, path):
    places, clocks = {"a": {}, "b": {}}, {"a": {}, "b": {}}
    lab = laboratory(start="2026-01-15T12:15:00", sky={"systems": "GS"}, antennas=places, clocks=clocks)
    for made in write_broadcast(lab, path.parent, [36], 3300):
        made.rename(path.with_suffix(made.suffix))
    shutil.copyfile(write_ranges(lab, path.parent, "a", 3300), path)
    write_ranges(lab, path.parent, "b", 3300)


def _folder(*patterns):
    def make(reader, path):
        path.mkdir()
        for number, pattern in enumerate(patterns):
            _copy(pattern)(reader, path / str(number))

    return make


def _calibration(_, path):
    """Two days of an item against UTC(LAB), by GNSS and by a counter."""
    for mjd in (FIRST_MJD, FIRST_MJD + 1):
        write_day(path, day_of_tracks(mjd, lambda t: 2e-12 * t, noise=1e-9), reference="RB")
        write_day(path.with_name("reference"), day_of_tracks(mjd), reference="UTC(LAB)")
    issue = bulletin_text(433, {mjd: mjd % 3 * 0.5 for mjd in range(FIRST_MJD - 1, FIRST_MJD + 35, 5)})
    write_file(path.with_name("bipm") / "cirt.433", issue)
    noise = np.random.default_rng(1).normal(size=200)
    for name, heading, mean in (("room.csv", "temperature", 23), ("counter.csv", "interval_ns", 80)):
        rows = (f"{FIRST_MJD + row / 100:.2f},{mean + 0.2 * one:.2f}\n" for row, one in enumerate(noise))
        path.with_name(name).write_text(f"mjd,{heading}\n" + "".join(rows))


def _examples(_, path):
    shutil.copytree(PROJECT / path.parent, path.parent)


def _own_log(_, path):
    write_file(path / "log.sbf", archived(by_cable(path.with_name("unbroken"), BEFORE_A_TRACK, 120), "rx"))


def _with_an_outage(_, path):
    by_cable(path.with_name("broken"), BEFORE_A_TRACK, 120, outage=(30, 40)).folder.rename(path)


_ALGO = "stations/algo-hers-2018-001"
_TLSE = "high-rate-navic/TLSE*15M*"
_ANYWHERE = {
    "lab": _from_demo("a"),
    "station": _from_demo("a"),
    "day_MO.rnx": _copy(f"{_ALGO}/algo0010.18O.gz"),
    "a_MO.rnx": _copy(f"{_ALGO}/algo0010.18O.gz"),
    "b_MO.rnx": _copy(f"{_ALGO}/hers0010.18O.gz"),
    "day_MN.rnx": _copy(f"{_ALGO}/brdc0010.18n.gz"),
    "day.sp3": _copy(f"{_ALGO}/igs19821.sp3.gz"),
    "day.clk": _copy(f"{_ALGO}/igs19821.sp3.gz"),
    "day.inx": _copy(f"{_ALGO}/igsg0010.18i.gz"),
    "igs20.atx": _copy(f"{_ALGO}/igs20*"),
    "stations.blq": _copy(f"{_ALGO}/*.BLQ"),
    "GZPT0160.258": _tracks("L3P"),
    "GMPT0160.258": _tracks("L1C"),
    "capture.ubx": _copy("captures/ubx/f9p_obsnav_75s.ubx"),
    "capture.sbf": _copy("captures/sbf/x5_12s.sbf"),
    "station/raw": lambda reader, path: _from_demo("a")(reader, path.parent),
    "ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz": _copy("stations/esbc-2020-177/*MO.crx.gz"),
    "igs16571.clk.gz": _copy("stations/brus-cagz-2011-283/igs16571.clk.gz"),
    "utcr.txt": _copy("bipm/utcr-aus/utcraus.txt"),
    "clocks.csv": _clocks,
    "phase.txt": _phase,
    "bipm": _bulletins,
    "steering.csv": _text("mjd,setting\n61000,1e-15\n"),
}
_ON_ONE_PAGE = {
    "certificates.md": {"item": _calibration},
    "python.md": {"item.rtcm3": lambda _, path: write_captures(path.parent)},
    "delivery.md": {"lab": lambda _, path: delivering_station(path)},
    "log-files.md": {"lab": _with_an_outage, "log/": _own_log},
    "openttp.md": {"lab": lambda *_: None, "etc/gpscv.conf": lambda _, path: write_file(path, CONF)},
    "station.md": {"lab": lambda *_: None},
    "health.md": {"lab": _running_station},
    "time-scale.md": {"station": _comparing_station},
    "two-way.md": {"docs/examples/TWLABA61.055": _examples},
    "varying-delays.md": {"reference_MO.rnx": _pair_in_a_room, "differences.csv": _ranges, "ranges.csv": _ranges},
    "sbas.md": {"capture.ubx": _copy("sbas/ubx_20080526.ubx"), "day.obs": _geo_ranges},
    "calibration.md": {
        "simulated.rnx": _simulator,
        "reference_MO.rnx": _copy("stations/wtzr-wtzz-2020-177/WTZR*"),
        "visited_MO.rnx": _copy("stations/wtzr-wtzz-2020-177/WTZZ*"),
        "day_MN.rnx": _copy("stations/esbc-2020-177/*MN.rnx.gz"),
    },
    "integer-links.md": {
        "a": _folder("stations/wtzr-wtzz-2020-177/WTZZ*"),
        "b": _folder("stations/wtzr-wtzz-2020-177/WTZR*"),
        "products": _folder(
            "stations/esbc-2020-177/GRG*1770*SP3.gz",
            "stations/esbc-2020-177/*CLK.gz",
            "ippp/grg-2020-177/reference/*.BIA",
        ),
        "igs20.atx": _copy("ippp/grg-2020-177/*.atx.gz"),
        "day_MN.rnx": _copy("stations/esbc-2020-177/*MN.rnx.gz"),
    },
    "tracks.md": {
        "day1_MO.rnx": _copy("stations/esbc-2020-177/*MO.crx.gz"),
        "day2_MO.rnx": _copy("stations/esbc-2020-177/*MO.crx.gz"),
        "day1_MN.rnx": _copy("stations/esbc-2020-177/*MN.rnx.gz"),
        "day2_MN.rnx": _copy("stations/esbc-2020-177/*MN.rnx.gz"),
    },
    "satellite-clocks.md": {
        "day.rnx": _copy(f"{_ALGO}/algo0010.18O.gz"),
        "brdc.rnx": _copy(f"{_ALGO}/brdc0010.18n.gz"),
        "monday.rnx": _copy("broadcast-nav-history/*2024010*"),
        "tuesday.rnx": _copy("broadcast-nav-history/*2024011*"),
        "a.rnx": _copy(f"{_ALGO}/algo0010.18O.gz"),
        "b.rnx": _copy(f"{_ALGO}/hers0010.18O.gz"),
        "c.rnx": _copy(f"{_ALGO}/hert0010.18O.gz"),
        "hour.rnx": _copy(_TLSE),
    },
}


def files_of(page):
    return _ANYWHERE | _ON_ONE_PAGE.get(page.rpartition("/")[2], {})
