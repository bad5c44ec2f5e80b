"""What a station's tracks are the difference of, by the headers of their own files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from ...core.satellites import SYSTEM_NAMES
from ...core.series import Description, products_time_scale
from ...formats.cggtts.header import CODE_BIASES_APPLIED, MAPS_MARK, PRECISE_MARK, modern_group_delay_words
from ...timing.links.likeness import (
    CODE_BIASES,
    IONOSPHERE_MAPS,
    PRECISE_PRODUCTS,
    describe_sum,
    distinct_names,
    unlike,
)
from ...timing.links.selection import Ionosphere
from .calibrations import earlier_terms
from .sources import StationSignal

_CORRECTIONS: Final = {PRECISE_MARK: PRECISE_PRODUCTS, CODE_BIASES_APPLIED: CODE_BIASES, MAPS_MARK: IONOSPHERE_MAPS}


def describe_end(end: StationSignal, ionosphere: Ionosphere) -> Description:
    """The station's reference − the time scale of its tracks."""
    system = SYSTEM_NAMES[str(end.tracks.tracks["system"][0])]
    # One file of each kind, for the days may have been corrected differently.
    kinds = {file.header.corrections: file.path for file in end.files}
    scales = dict.fromkeys(_time_scale(marks, system) for marks in kinds)
    corrections = [name for mark, name in _CORRECTIONS.items() if any(mark in " ".join(marks) for marks in kinds)]
    caveats = []
    if len(kinds) > 1:
        found = "; ".join(f"{path.name}: {', '.join(marks) or 'uncorrected'}" for marks, path in kinds.items())
        caveats.append(f"The {end.tracks.name} files of one end are not all corrected alike ({found}).")
    words = {key.partition(":")[2] for key in end.delay_keys}
    modern = {bool(modern_group_delay_words(file.header) & words) for file in end.files}
    corrections += ["CNAV group delays"] * (True in modern)
    if len(modern) > 1:
        caveats.append(f"Only some of the {end.tracks.name} files of one end have the satellites' CNAV group delays.")
    calibrated = not any(file.header.delays.uncalibrated for file in end.files)
    for file in end.files:
        if used := earlier_terms(file):
            caveats.append(f"The first tracks of {file.path.name} used {used.lower()}, not what its header states.")
            calibrated &= "NO CALIBRATION" not in used
    calibrations = dict.fromkeys(file.header.delays.cal_id or "NA" for file in end.files)
    first, *others = end.delay_keys
    return Description(
        clock=end.header.reference or end.header.lab or "Reference",
        reference=" or ".join(scales),
        technique="one-way",
        time_scale=" or ".join(scales),
        codes=("+".join([first, *(key.partition(":")[2] for key in others)]),),
        corrections=(*corrections, *[f"ionosphere {ionosphere}"] * (ionosphere != "as-written")),
        calibrated=calibrated,
        calibration=f"CAL_ID {', '.join(calibrations)}" if calibrated else "",
        caveats=tuple(caveats),
    )


def describe_link(
    pairs: Sequence[tuple[StationSignal, StationSignal]], technique: str, ionosphere: Ionosphere, letters: Sequence[str]
) -> Description:
    """A − B. The first pair of signals sets the level, and so the calibration."""
    described = [(describe_end(a, ionosphere), describe_end(b, ionosphere)) for a, b in pairs]
    every, first = describe_sum([end for pair in described for end in pair], technique, ""), described[0]
    level = describe_sum(first, technique, "")
    clock, reference = distinct_names([end.header.reference or end.header.lab for end in pairs[0]], letters)
    caveats = dict.fromkeys([*every.caveats, *(sentence for pair in described for sentence in unlike(*pair))])
    every = replace(every, calibrated=level.calibrated, calibration=level.calibration, caveats=tuple(caveats))
    return replace(every, clock=clock, reference=reference)


def _time_scale(marks: Sequence[str], system: str) -> str:
    precise = [mark.removeprefix(PRECISE_MARK).removeprefix(" OF ") for mark in marks if mark.startswith(PRECISE_MARK)]
    return products_time_scale(precise[0].replace(" AND ", " and ")) if precise else f"{system} time"
