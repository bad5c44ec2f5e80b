"""What a CGGTTS header says."""

import math
import re
from dataclasses import dataclass, field
from typing import Final

from ...core.delays import Delays

NO_IMS: Final = "99999"
"""The IMS of a station that does not measure the ionosphere."""

UNCALIBRATED: Final = "UNCALIBRATED"
"""The word in COMMENTS that marks delays which were declared unknown."""

CHANNEL_DELAYS_APPLIED: Final = "DELAYS BY GLONASS CHANNEL APPLIED"
"""In COMMENTS, where each track's delay is the header's plus that of its frequency channel."""

MODERN_GROUP_DELAYS: Final = "CNAV GROUP DELAYS"
"""In COMMENTS, where signals have the satellites' group delays of the modernised navigation messages."""

CODE_BIASES_APPLIED: Final = "SATELLITE CODE BIASES"
"""In COMMENTS, where tracks of GPS C1 or C2 were brought to the P codes."""

PRECISE_MARK: Final = "PRECISE ORBITS AND CLOCKS"
"""In COMMENTS, where REFSYS is against the time scale of precise products. "OF" and their centre may follow."""

MAPS_MARK: Final = "IONOSPHERE MAPS"
"""In COMMENTS, where the ionosphere of maps has replaced the broadcast model."""

_MARKS: Final = re.compile(rf"{PRECISE_MARK}(?: OF \w{{3}}(?: AND \w{{3}})*\b)?|{CODE_BIASES_APPLIED}|{MAPS_MARK}")


@dataclass(frozen=True)
class Header:
    lab: str = ""
    receiver: str = ""
    position_m: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    """X, Y and Z of the antenna's phase centre."""
    delays: Delays = field(default_factory=Delays)
    reference: str = ""
    """REF: the clock that the tracks measure, such as UTC(PTB)."""
    revision_date: str = ""
    """REV DATE: when the header's content last changed, as YYYY-MM-DD."""
    channels: int = 0
    ims: str = NO_IMS
    """The ionosphere measurement system. For a dual-frequency receiver, the receiver's name."""
    frame: str = "ITRF"
    comments: tuple[str, ...] = ()
    version: str = "2E"
    """As read: 01, 02 or 2E. Files are always written as 2E."""

    @property
    def corrections(self) -> tuple[str, ...]:
        """The marks in COMMENTS of what was applied to the tracks after they were made."""
        return tuple(_MARKS.findall(" ".join(" ".join(self.comments).upper().split())))


def modern_group_delay_words(header: Header) -> frozenset[str]:
    """The signals, such as B2a, that COMMENTS names after MODERN_GROUP_DELAYS."""
    found = re.search(rf"{MODERN_GROUP_DELAYS} OF((?: (?:C1|C2|L1C|L5|B1C|B2a)\b)+)", " ".join(header.comments))
    return frozenset(found[1].split() if found else ())


def describe_changes(before: Header, after: Header) -> list[str]:
    """The differences that can move a measurement, each as "CAB DLY from 155.2 ns to 157.0 ns"."""
    if before == after:
        return []
    old, new = _facts(before), _facts(after)
    return [
        f"{name} from {old.get(name) or 'nothing'} to {new.get(name) or 'nothing'}"
        for name in old | new
        if old.get(name, "") != new.get(name, "")
    ]


def _facts(header: Header) -> dict[str, str]:
    delays = header.delays
    delays_ns = {f"{delays.form} DLY {key}": value for key, value in delays.per_code_ns.items()}
    given = delays_ns | {"CAB DLY": delays.cable_ns, "REF DLY": delays.reference_ns}
    return {
        "LAB": header.lab,
        "RCVR": header.receiver,
        "REF": header.reference,
        "FRAME": header.frame,
        "CAL_ID": delays.cal_id,
        "corrections": " and ".join(header.corrections),
        **{axis: f"{value} m" for axis, value in zip("XYZ", header.position_m, strict=True)},
        **{name: f"{value} ns" for name, value in given.items() if value is not None},
    }
