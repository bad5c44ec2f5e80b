"""Two emulated masers 1000 km apart, with all that troubles a real link, and an analysis centre's daily products."""

from dataclasses import replace

import numpy as np

from refsys.core.series import Description
from refsys.core.time import DAY, HOUR, SECOND, day_start
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.emulators.laboratory.truth import Laboratory
from refsys.emulators.sky.description import SignalPath
from refsys.emulators.sky.observing import observe
from refsys.emulators.sky.products import ABSENT_MODELS, write_daily_products
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.settings import check_settings
from refsys.gnss.geodesy import to_cartesian
from refsys.timing.ppp.continuous import continuous_link, joined
from refsys.timing.ppp.inputs import Model, PppSettings
from refsys.timing.ppp.solve import solve
from refsys.workflows.ppp.products import ProductFiles, read_products
from refsys.workflows.ppp.solve import of_day

FIRST_MJD = 60437  # 2024-05-07
PLACES = {"a": to_cartesian(0.913, 0.183, 130.0), "b": to_cartesian(0.786, 0.046, 250.0)}
SIGNALS = ("G1W", "G2W", "E1C", "E5Q")
FIXED = PppSettings(("L3P", "L3E"), interval_s=300, without=tuple(map(Model, ABSENT_MODELS)), ambiguities="fixed")


def masers(seed, days, faults=None, places=None):
    """By default each end has three unflagged slips a day, and the first loses all its carriers for an hour."""
    random = np.random.default_rng(seed)
    if faults is None:
        faults = [
            {"kind": "cycle_slip", "target": name, "satellite": f"G{random.integers(1, 31):02d}", "at_s": at_s}
            for name in PLACES
            for at_s in random.uniform(0, days * 86_400, 3 * days).tolist()
        ]
        faults.append(outage(random.uniform(6, 24 * days - 6)))
    tables = {
        "seed": seed,
        "start": "2024-05-06T23:00:00",
        "sky": {"systems": "GE", "phase_biases": True, "weather_m": 0.01},
        "clocks": {
            "a": {"kind": "maser", "offset_ns": 120.0, "frequency_offset": 3e-14},
            "b": {"kind": "maser", "offset_ns": -40.0},
        },
        "antennas": {name: {"position": place, "multipath_m": 0.2} for name, place in (places or PLACES).items()},
        "faults": faults,
    }
    return Laboratory(check_settings(tables, LaboratoryDescription, "the two masers"))


def outage(hour, hours=1.0, target="a"):
    """From that hour after the first midnight."""
    return {"kind": "loss_of_lock", "target": target, "at_s": (hour + 1) * HOUR / SECOND, "duration_s": hours * 3600}


def observed(laboratory, name, days, interval_s=300, clock=None):
    """In one run, so that the carriers go on through the midnights."""
    times = np.arange(day_start(FIRST_MJD), day_start(FIRST_MJD) + days * DAY, interval_s * SECOND)
    path = SignalPath(antenna=name, daily_code_change_ns=0.1)
    return observe(laboratory, name, times, path, clock=clock or name, signals=SIGNALS)


def write_days(laboratory, folder, days, interval_s=300):
    """RINEX in the folders a and b, and the products in a third. It returns the options that name the products."""
    for name in PLACES:
        whole = observed(laboratory, name, days, interval_s)
        for mjd in range(FIRST_MJD, FIRST_MJD + days):
            write_observations(folder / name / f"{mjd}.rnx", of_day(whole, mjd), created=0)
    shelf = folder / "products"
    for mjd in range(FIRST_MJD, FIRST_MJD + days):
        antex = write_daily_products(laboratory, shelf, mjd, clock_step=interval_s * SECOND).antex
    return [
        "--orbits",
        shelf,
        "--clocks",
        shelf,
        "--biases",
        shelf,
        "--antex",
        antex,
        "--without",
        ",".join(ABSENT_MODELS),
    ]


def daily_products(laboratory, folder, mjd, like_cnes=False):
    made = write_daily_products(laboratory, folder, mjd, clock_step=300 * SECOND, like_cnes=like_cnes)
    files = ProductFiles([made.orbits], [made.clocks], [made.antex], biases=[made.biases] if made.biases else [])
    return read_products(files, "GE", (day_start(mjd), day_start(mjd) + DAY - SECOND), [], [], fixing=True)


def daily_solutions(laboratory, folder, days, kinds=("fixed",), like_cnes=False):
    """For each kind of ambiguity, the days of each end."""
    ends, found = [observed(laboratory, name, days) for name in PLACES], {kind: ([], []) for kind in kinds}
    for mjd in range(FIRST_MJD, FIRST_MJD + days):
        products = daily_products(laboratory, folder, mjd, like_cnes)
        for kind in kinds:
            for whole, solutions in zip(ends, found[kind], strict=True):
                solutions.append(solve(of_day(whole, mjd), products, replace(FIXED, ambiguities=kind)))
    return found


def linked(ends):
    clocks = [joined([day.integer_clock for day in days], days[0].clock.description) for days in ends]
    return continuous_link(clocks, Description())


def link_error(laboratory, series):
    return series.values - (laboratory.clock("a").phases(series.times) - laboratory.clock("b").phases(series.times))


def frequency_error(laboratory, series):
    return np.polyfit((series.times - series.times[0]) / SECOND, link_error(laboratory, series), 1)[0]
