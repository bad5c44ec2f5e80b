"""A receiver against a signal simulator on its clock.

    raw = (pseudorange − simulated range)/c
    receiver's delay = raw − simulator's delay − CAB DLY + REF DLY
    INT DLY = receiver's delay + antenna's delay

The simulator's delay is how much later a code leaves it than its 1 PPS says.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import numpy as np
from pydantic import Field

from ..core.delays import delay_fault
from ..core.display import readable
from ..core.errors import DataError
from ..core.observations import Observations, SystemObservations
from ..core.robust import robust_sd
from ..formats.delay_values import Delay, DelayBySignal, Value, moment_of
from ..formats.rinex.identify import identify
from ..formats.settings import Section
from ..gnss.codes import SIGNALS
from ..workflows.samples import read_ranges
from .budget import Allowances
from .pair.comparison import Comparison, TooLittleOverlapError, checked
from .pair.observed import observed_differences
from .pair.result import NEVER_ZERO, type_a_ns
from .pair.sources import ReceiverSource, Window, find_files, read_rinex
from .results import RESULT_VERSION
from .varying.channels import ChannelDelays, agreed_channels, channel_delays, channels_json
from .varying.fit import Measured

_MOST_SPREAD_NS: Final = 3.0
_MOST_SPREAD_OF_CHANNELS_NS: Final = 20.0
_USUAL_UNCERTAINTY_NS: Final = 0.5


class Bench(Section):
    """What lies between the simulated ranges and the receiver, and the antenna that the receiver will have."""

    simulator_dly_ns: DelayBySignal = Field(default_factory=dict)
    antenna_dly_ns: DelayBySignal = Field(default_factory=dict)
    cab_dly_ns: Delay | None = None
    ref_dly_ns: Delay | None = None


@dataclass(frozen=True)
class AbsoluteDelay:
    raw_ns: Measured
    receiver_ns: Measured | None
    int_dly_ns: Measured | None

    def as_json(self) -> dict[str, float | None]:
        facts: dict[str, float | None] = {}
        for name, one in {"raw": self.raw_ns, "receiver": self.receiver_ns, "int_dly": self.int_dly_ns}.items():
            facts |= one.as_json(name, "ns") if one else dict.fromkeys(self.raw_ns.as_json(name, "ns"))
        return facts


@readable
@dataclass(frozen=True)
class AbsoluteResult:
    codes: Mapping[str, AbsoluteDelay]
    channels: Mapping[str, ChannelDelays]
    facts: Mapping[str, str]
    """For the record's entry."""
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        delays = {
            code: {"value": round(new.value, 2), "u": round(new.uncertainty, 3)}
            for code, one in self.codes.items()
            if (new := one.int_dly_ns)
        }
        channels = {code: one.for_record() for code, one in self.channels.items() if code in delays}
        # The bench's cables are not the station's, so they stay out of the entry.
        entry = {**self.facts, "int_dly_ns": delays, "glonass_channel_ns": channels}
        return {
            "version": RESULT_VERSION,
            "codes": {code: one.as_json() for code, one in self.codes.items()},
            "glonass": {code: channels_json(one) for code, one in self.channels.items()},
            "entries": {"visited": entry} if delays else {},
            "warnings": self.warnings,
        }


def calibrate_absolute(
    simulated: Path, receiver: ReceiverSource, bench: Bench, window: Window, cal_id: str
) -> AbsoluteResult:
    warnings: list[str] = []
    known = _simulated_ranges(simulated, window, warnings)
    paths = [path for path in find_files(receiver).rinex if path.resolve() != simulated.resolve()]
    measured = read_rinex(paths, window, warnings)[0]
    if not len(measured):
        raise TooLittleOverlapError(f"{receiver} has no RINEX observations of its own in that time.")
    codes, baseline = observed_differences(known, measured, None, None, warnings, (0.0, 0.0, 0.0))
    for code, one in codes.items():
        spread_ns = robust_sd(one.departures_ns)
        if spread_ns > (_MOST_SPREAD_OF_CHANNELS_NS if code.startswith("GLO") else _MOST_SPREAD_NS):
            raise DataError(
                f"In {code} the satellites disagree by {spread_ns:.0f} ns, so {simulated} does not hold the ranges "
                "that were sent. Check the scenario and the time scale, and that they include clocks and atmosphere."
            )
    comparison = checked(Comparison("rinex", codes, baseline, warnings=warnings))
    warnings = list(comparison.warnings)
    delays = {
        code: _delay(code, Measured(one.difference_ns, type_a_ns(comparison, code)), bench, warnings)
        for code, one in comparison.codes.items()
    }
    slots = agreed_channels([*known.glonass_channels.items(), *measured.glonass_channels.items()], warnings)
    facts = {
        "method": "absolute, against a signal simulator",
        "cal_id": cal_id,
        "equipment": f"{measured.site.receiver_type} {measured.site.receiver_serial}".strip(),
        "measured": moment_of(comparison.span[1]).isoformat(),
    }
    channels = channel_delays(comparison.codes, slots, warnings)
    return AbsoluteResult(delays, channels, facts, tuple(dict.fromkeys(warnings)))


def _delay(code: str, raw: Measured, bench: Bench, warnings: list[str]) -> AbsoluteDelay:
    simulator, antenna = bench.simulator_dly_ns.get(code), bench.antenna_dly_ns.get(code)
    cable, pulse, usual = bench.cab_dly_ns, bench.ref_dly_ns, Allowances()
    if not (simulator and cable and pulse):
        given = {f"the simulator's delay of {code}": simulator, "CAB DLY": cable, "REF DLY": pulse}
        lacking = " and ".join(name for name, one in given.items() if one is None)
        warnings.append(f"No receiver's delay without {lacking}: {NEVER_ZERO}.")
        return AbsoluteDelay(raw, None, None)
    own = _plus(_plus(_plus(raw, simulator, -1), cable, -1, usual.cab_dly_ns), pulse, 1, usual.ref_dly_ns)
    if delay_fault("INT DLY", round(own.value, 2)):
        warnings.append(
            f"No delay for {code}: at {own.value:.0f} ns, the receiver did not follow the simulator's 1 PPS."
        )
        return AbsoluteDelay(raw, None, None)
    if antenna is None:
        warnings.append(f"No INT DLY for {code} without the antenna's delay: {NEVER_ZERO}.")
    return AbsoluteDelay(raw, own, _plus(own, antenna, 1) if antenna else None)


def _plus(total: Measured, term: Value, sign: int, usual_ns: float = _USUAL_UNCERTAINTY_NS) -> Measured:
    uncertainty_ns = usual_ns if term.u is None else term.u
    return Measured(total.value + sign * term.value, math.hypot(total.uncertainty, uncertainty_ns))


def _simulated_ranges(path: Path, window: Window, warnings: list[str]) -> Observations:
    """From RINEX, or from a table with range_m for all signals or a column such as GPS:P1_m for each."""
    try:
        identify(path)
    except DataError:
        table = read_ranges(path, [], ["range_m", *(f"{name}_m" for name in SIGNALS)])
    else:
        return read_rinex([path], window, warnings)[0]
    if not table.columns:
        raise DataError.at(path, None, "it has no column range_m, and none such as GPS:P1_m.")
    warnings += table.warnings
    times, epoch = np.unique(table.times, return_inverse=True)
    letters, numbers = table.satellites.astype("U1"), np.array([int(name[1:]) for name in table.satellites], np.int16)
    systems = {}
    for system in np.unique(letters).tolist():
        own = letters == system
        values = {
            f"C{signal.band}{signal.attributes[0]}": column[own]
            for name, signal in SIGNALS.items()
            if signal.system == system
            and (column := table.columns.get(f"{name}_m", table.columns.get("range_m"))) is not None
        }
        systems[system] = SystemObservations(epoch[own], numbers[own], values)
    return Observations(times, systems).between(*window)
