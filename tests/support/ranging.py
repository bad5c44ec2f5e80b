"""Receivers on one clock under the emulated GPS and GLONASS, for days at a coarse interval."""

import numpy as np

from refsys.core.time import HOUR, SECOND, WEEK
from refsys.emulators.sky.description import SignalPath
from refsys.emulators.sky.observing import observe
from refsys.emulators.sky.sky import Sky
from refsys.formats.delay_values import moment_of
from refsys.formats.rinex.navigation_writer import write_navigation
from refsys.formats.rinex.observation_writer import write_observations
from support.emulated import laboratory
from support.pairs import BESIDE, ROOF

CHANNELS_NS = {k: round(0.6 * k + (k * 7 % 5 - 2) * 0.5, 2) for k in range(-7, 7)}


class Site:
    def __init__(self, folder, hours, interval_s, signals, roof=None, beside=None, sky=None, **tables):
        self.folder, self.signals = folder, signals
        self.systems = "".join(dict.fromkeys(signal[0] for signal in signals))
        self.lab = laboratory(
            start="2026-01-15T00:00:00",
            sky={"systems": self.systems} | (sky or {}),
            antennas={"roof": {"position": ROOF} | (roof or {}), "beside": {"position": BESIDE} | (beside or {})},
            **tables,
        )
        self.tags = self.lab.start - 18 * SECOND + np.arange(round(hours * 3600 / interval_s)) * interval_s * SECOND

    def observe(self, name, antenna="roof", reference_delay_ns=0.0, **path):
        path = SignalPath(antenna=antenna, **path)
        return observe(self.lab, name, self.tags, path, reference_delay_ns=reference_delay_ns, signals=self.signals)

    def rinex(self, name, **path):
        write_observations(self.folder / f"{name}.rnx", self.observe(name, **path), created=0)
        return self.folder / f"{name}.rnx"

    def nav(self):
        navigation = self.lab.shared(Sky).navigation(self.lab.start - HOUR, int(self.tags[-1]) + HOUR, self.systems)
        write_navigation(self.folder / "nav.rnx", navigation, created=self.lab.start)
        return self.folder / "nav.rnx"


def write_table(path, times, satellites, **columns):
    rows = zip(times // WEEK, times % WEEK / SECOND, satellites, *columns.values(), strict=True)
    lines = [("gps_week", "gps_tow_s", "satellite", *columns), *rows]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path


def recovers(facts, name, unit, truth, at_most):
    """Within three times an uncertainty that is itself small enough to mean something."""
    value, uncertainty = facts[f"{name}_{unit}"], facts[f"{name}_uncertainty_{unit}"]
    print(f"{name}: {value:.4f} ± {uncertainty:.4f} {unit}, truth {truth:.4f}, z {(value - truth) / uncertainty:+.1f}")
    return abs(value - truth) <= 3 * uncertainty <= 3 * at_most


def write_climate(path, times, values):
    rows = (
        f"{moment_of(int(time)):%Y-%m-%d %H:%M:%S},{value:.2f}\n" for time, value in zip(times, values, strict=True)
    )
    path.write_text("time,temperature\n" + "".join(rows))
    return path
