"""Calibrations against UTC(LAB) in which every error of the budget is drawn at its stated size, and hidden."""

import math
from dataclasses import replace

import numpy as np

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.formats.cggtts.reader import CggttsFile
from refsys.workflows.certificates.result import evaluate
from refsys.workflows.links.compare import compare
from support.bulletins import bulletin_text
from support.cggtts import DELAYS, FIRST_MJD, day_of_tracks, header
from support.geodetic import emulated_stream

CAPTURED_FREQUENCY = 2e-11
LABORATORY = """version = 1
name = "Time Laboratory"
address = "1 Clock Street\\nSome Town"
signatory = "Head of the laboratory"
accreditation = "Accredited under No. K-0001-01"

[reference]
name = "UTC(LAB)"
"""
PLACES = (4027881.79, 306998.67, 4919499.36), (3844060.00, 709661.27, 5023129.50)  # 455 km apart
DAYS = 3
_DATES = np.arange(FIRST_MJD - 16, FIRST_MJD + 15, 5)


def write_navigation(folder):
    """GPS time − the UTC that it broadcasts is 3 ns on the first days."""
    navigation = folder / "brdc.rnx"
    lines = {
        "RINEX VERSION / TYPE": "     3.04           N: GNSS NAV DATA    G: GPS",
        "TIME SYSTEM CORR": "GPUT  3.0000000000E-09 0.000000000E+00 319488 2295",
        "END OF HEADER": "",
    }
    orbit = [
        1.0,
        0,
        0,
        0,
        0,
        0.01,
        0,
        5153.7,
        86_400,
        0,
        0,
        0,
        0.96,
        0,
        0,
        0,
        0,
        1,
        2295,
        0,
        2,
        0,
        0,
        1,
        80_000,
        4,
        0,
        0,
    ]
    record = ["G01 2024 01 01 00 00 00" + f"{0:19.12E}" * 3]
    record += ["    " + "".join(f"{one:19.12E}" for one in orbit[row : row + 4]) for row in range(0, 28, 4)]
    navigation.write_text("\n".join([*(f"{text:60}{label}" for label, text in lines.items()), *record, ""]))
    return navigation


def trial(seed, folder):
    """The results for time and for frequency, each with its truth. The item is a maser, so the link rules."""
    random = np.random.default_rng([19, seed])
    normal = random.normal
    grid = np.arange(_DATES[0], _DATES[-1] + 0.01, 0.01)
    wander = np.cumsum(normal(0, 0.3e-9 * 0.1, len(grid)))  # UTC − UTC(LAB): 0.3 ns in a day
    published = np.interp(_DATES, grid, wander) * 1e9 + normal(0, 2.0) + normal(0, 0.3, len(_DATES))
    bulletin = folder / "cirt.433"
    bulletin.write_text(bulletin_text(433, dict(zip(_DATES.tolist(), published, strict=True))))
    offset, rate = normal(0, 1e-7), normal(0, 1e-12)

    def item(t):
        return offset + rate * t

    def laboratory(t):
        return -np.interp(FIRST_MJD + t / 86_400, grid, wander)

    age_ns = 0.4 * math.sqrt(60.1) - 1  # both were calibrated in 2019
    ends = []
    for number, (clock, name, size_ns) in enumerate([(item, "MASER", 2.5), (laboratory, "UTC(LAB)", 1.5)]):
        constant = normal(0, size_ns * 1e-9) + normal(0, age_ns * 1e-9)
        height, zenith = normal(0, 0.1 / SPEED_OF_LIGHT, 2)
        warm, warming = normal(0, math.hypot(0.1 * 2, 0.03 * 10) * 1e-9, 2)
        delays = replace(DELAYS, cal_id=("1012-2019", "1001-2019")[number])
        files = []
        for mjd in range(FIRST_MJD, FIRST_MJD + DAYS):
            tracks = day_of_tracks(mjd, lambda t: clock(t) + warming * (t / 86_400 / DAYS - 0.5), seed=seed)  # noqa: B023
            sines = np.sin(tracks["elevation"])
            tracks["refsys"] += constant + warm + height * sines + zenith / sines + normal(0, 1e-9, len(sines)) / sines
            files.append(
                CggttsFile(folder / name, header(reference=name, delays=delays, position_m=PLACES[number]), tracks, ())
            )
        ends.append(files)
    comparison = compare(*ends)
    of_time, of_frequency = (evaluate(comparison, quantity, [bulletin]) for quantity in ("time", "frequency"))
    first = comparison.series.times[0] - (int(day_of_tracks()["start_s"][0]) + 390) * 10**9
    return (of_time, item((of_time.middle - first) / 1e9)), (of_frequency, rate)


def write_captures(folder):
    """Four hours from a receiver on the item and from one on the reference, and the laboratory's file."""
    clocks = {"item": {"kind": "maser", "frequency_offset": CAPTURED_FREQUENCY}, "reference": {"kind": "maser"}}
    for name in clocks:
        tables = {"sky": {"systems": "G"}, "clocks": clocks}
        stream, _ = emulated_stream("rtcm", 4 * 3600, tables=tables, every_s=30, signals=["G1C"], reference=name)
        (folder / f"{name}.rtcm3").write_bytes(stream)
    (folder / "laboratory.toml").write_text(LABORATORY)
