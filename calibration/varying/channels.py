"""GLONASS delay by frequency channel: a satellite's delay = the signal's delay + its channel's."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np

from ...core.display import readable
from ...core.errors import DataError
from ...core.satellites import satellite_name
from ...formats.cggtts.reader import read_cggtts
from ...formats.delay_values import Value, moment_of
from ...formats.rinex.identify import identify
from ...formats.rinex.navigation import read_navigation
from ...formats.rinex.removed_delays import header_channels
from ...gnss.selection import ephemerides_of
from ..pair.comparison import Comparison
from ..pair.differences import Differences
from ..results import RESULT_VERSION
from .fit import FEWEST_POINTS, Measured, fit_points, indicators, linked
from .remainder import checked_remainder, single_codes

ChannelTables: TypeAlias = Mapping[str, Mapping[int, Value]]
"""By signal and channel."""

CHANNELS: Final = range(-7, 7)

_FEWEST_PER_CHANNEL: Final = 3
_UNKNOWN: Final = 99
_SAME_BASE_NS: Final = 0.3


@dataclass(frozen=True)
class ChannelDelays:
    """One signal's."""

    difference_ns: float
    """The raw difference of all channels together, as `calibrate pair` gives it. Channels count from it."""
    by_channel_ns: Mapping[int, Measured]
    slots: Mapping[int, list[int]]

    def for_record(self) -> dict[int, dict[str, float]]:
        return {
            k: {"value": round(one.value, 2), "u": round(one.uncertainty, 3)} for k, one in self.by_channel_ns.items()
        }


@readable
@dataclass(frozen=True)
class ChannelResult:
    codes: Mapping[str, ChannelDelays]
    measured: int
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        entry = {
            "method": "GLONASS channels, against a receiver on the same clock",
            "measured": moment_of(self.measured).isoformat(),
            "glonass_channel_ns": {code: one.for_record() for code, one in self.codes.items()},
        }
        codes = {code: channels_json(one) for code, one in self.codes.items()}
        return {"version": RESULT_VERSION, "codes": codes, "entries": {"visited": entry}, "warnings": self.warnings}


def channels_json(delays: ChannelDelays) -> dict[str, Any]:
    listed = [
        {"channel": channel, **one.as_json("delay", "ns"), "slots": delays.slots[channel]}
        for channel, one in delays.by_channel_ns.items()
    ]
    return {"difference_ns": delays.difference_ns, "channels": listed}


def calibrate_channels(comparison: Comparison, reference: ChannelTables) -> ChannelResult:
    """`comparison` is not checked yet. `reference` holds the reference's own channel delays, where they are known."""
    warnings: list[str] = []
    codes = single_codes(comparison)
    channel_of = _slot_channels(comparison, warnings)
    found = channel_delays(codes, channel_of, warnings)
    if not found:
        raise DataError(
            "The receivers share too few GLONASS satellites whose frequency channel is known. RINEX 2 names no "
            "channels, so it needs a navigation file."
        )
    fitted = {code: np.zeros(len(one)) for code, one in codes.items()}
    for code, one in found.items():
        by_slot = {slot: delay.value for channel, delay in one.by_channel_ns.items() for slot in one.slots[channel]}
        fitted[code] = np.array([by_slot.get(slot, 0.0) for slot in codes[code].numbers.tolist()])
    steady = checked_remainder(comparison, fitted)
    found = {code: _plus(found[code], reference.get(code), code, warnings) for code in steady.codes if code in found}
    if relative := [code for code in found if not reference.get(code)]:
        warnings.append(
            f"The reference has no channel delays for {', '.join(relative)}, so these are relative to it: they serve "
            "links to it, and to receivers calibrated against it."
        )
    warnings += _doubt_bases(comparison, found)
    return ChannelResult(found, comparison.span[1], (*steady.warnings, *warnings))


def channel_delays(
    codes: Mapping[str, Differences], channel_of: Mapping[int, int], warnings: list[str]
) -> dict[str, ChannelDelays]:
    """For the GLONASS codes among these that have enough data. `channel_of` is by slot."""
    glonass = {code: points for code, points in codes.items() if code.startswith("GLO:")}
    found = {code: one for code, points in glonass.items() if (one := _of_one_code(points, channel_of))}
    for code, one in found.items():
        if unseen := [str(channel) for channel in CHANNELS if channel not in one.by_channel_ns]:
            warnings.append(f"{code} has no delay for channels {', '.join(unseen)}, which will then give no tracks.")
    return found


def channels_in(paths: Iterable[Path]) -> list[tuple[int, int]]:
    """The slots and channels that RINEX observation headers and navigation files name."""
    pairs = []
    for path in paths:
        if identify(path).kind == "navigation":
            pairs += ephemerides_of(read_navigation(path), "R")[["number", "channel"]].tolist()
        else:
            pairs += header_channels(path).items()
    return pairs


def agreed_channels(pairs: Iterable[tuple[int, int]], warnings: list[str]) -> dict[int, int]:
    """By slot. One that was given another channel meanwhile is left out."""
    channels: dict[int, set[int]] = {}
    for slot, channel in pairs:
        if channel in CHANNELS:
            channels.setdefault(slot, set()).add(channel)
    if changed := [satellite_name("R", slot) for slot, own in sorted(channels.items()) if len(own) > 1]:
        warnings.append(f"The files give more than one channel for {', '.join(changed)}, so none is used.")
    return {slot: min(own) for slot, own in channels.items() if len(own) == 1}


def _slot_channels(comparison: Comparison, warnings: list[str]) -> dict[int, int]:
    if comparison.route == "rinex":
        return agreed_channels(channels_in(comparison.inputs), warnings)
    pairs: list[tuple[int, int]] = []
    for file in map(read_cggtts, comparison.inputs):
        own = file.tracks[file.tracks["system"] == "R"]
        # Some programs write 0 for every satellite.
        pairs += own[["number", "channel"]].tolist() if own["channel"].any() else []
    return agreed_channels(pairs, warnings)


def _of_one_code(all_points: Differences, channel_of: Mapping[int, int]) -> ChannelDelays | None:
    channels = np.array([channel_of.get(slot, _UNKNOWN) for slot in all_points.numbers.tolist()])
    _, index, counts = np.unique(channels, return_inverse=True, return_counts=True)
    keep = (channels != _UNKNOWN) & (counts[index] >= _FEWEST_PER_CHANNEL)
    if keep.any():
        keep[keep] = linked(all_points.rows(keep), channels[keep])
    points, channels = all_points.rows(keep), channels[keep]
    keys, design = indicators(channels)
    if len(keys) < 2 or len(points) < FEWEST_POINTS:
        return None
    # Free epochs keep the receiver's slow wander out of the channels that happen to be in view meanwhile.
    points = replace(points, values_ns=points.values_ns - all_points.difference_ns)
    fit = fit_points(points, design, free_epochs=True, by_satellite=False)
    shares, mean_ns = (np.average(one, 0, fit.weights) for one in (design, points.values_ns))
    from_mean = {key: fit.of(row - shares) for key, row in zip(keys, np.eye(len(keys)), strict=True)}
    return ChannelDelays(
        all_points.difference_ns,
        {key: Measured(one.value + float(mean_ns), one.uncertainty) for key, one in from_mean.items()},
        {key: np.unique(points.numbers[channels == key]).tolist() for key in keys},
    )


def _plus(own: ChannelDelays, reference: Mapping[int, Value] | None, code: str, warnings: list[str]) -> ChannelDelays:
    if not reference:
        return own
    if lacking := [str(channel) for channel in own.by_channel_ns if channel not in reference]:
        warnings.append(f"{code}: channels {', '.join(lacking)} are left out, since the reference has none for them.")
    sums = {
        channel: Measured(one.value + theirs.value, math.hypot(one.uncertainty, theirs.u or 0.0))
        for channel, one in own.by_channel_ns.items()
        if (theirs := reference.get(channel))
    }
    return replace(own, by_channel_ns=sums)


def _doubt_bases(comparison: Comparison, found: Mapping[str, ChannelDelays]) -> list[str]:
    """Channel delays are true only with the signal's delay that they count from."""
    both, warnings = (comparison.reference, comparison.visited), []
    for code in (code for code in found if not any(known.lacking(code) for known in both)):
        ours, theirs = (known.as_delays().total_ns(code) for known in both)
        if abs(off_ns := theirs - ours - found[code].difference_ns) > _SAME_BASE_NS:
            warnings.append(
                f"The visited receiver's delay of {code} is {off_ns:+.1f} ns from the one that these channels count "
                "from; enter the result of 'refsys calibrate pair' on the same data too."
            )
    return warnings
