"""What a stream says of its station, and whether its flags allow it to carry time."""

from dataclasses import replace
from typing import Any, Final

import numpy as np

from ....core.observations import Site
from ....gnss.geodesy import local_frame
from ..layout import field_text
from . import layouts

NO_TIME: Final = "This stream cannot carry time"

_FIRST_TEXT: Final = 3
_INSIDE_THE_EARTH_M: Final = 6e6


def with_position(site: Site, values: dict[str, Any]) -> Site:
    """The message gives the antenna's reference point, and RINEX the marker below it."""
    point, height = np.array([values[axis] for axis in "xyz"]), values.get("height", site.antenna_offset[0])
    if np.linalg.norm(point) < _INSIDE_THE_EARTH_M:
        return site
    x, y, z = (point - height * local_frame(point)[2]).tolist()
    return replace(site, position=(x, y, z), antenna_offset=(height, 0.0, 0.0))


def with_descriptors(site: Site, kind: int, message: bytes) -> Site:
    texts: dict[str, Any] = {}
    position = _FIRST_TEXT
    for index, name in enumerate(layouts.DESCRIPTORS[kind]):
        if position >= len(message) or (end := position + 1 + message[position]) > len(message):
            break
        if text := field_text(message[position + 1 : end]):
            texts[name] = text
        position = end + (index == 0)
    return replace(site, **texts)


def flag_objections(steering: int | None, external: int | None, smoothing: int, divergence_free: int) -> dict[str, str]:
    """By subject. Only the multiple signal messages have flags for the clock."""
    objections = {}
    if steering == layouts.STEERED:
        objections["steered"] = (
            f"{NO_TIME}: its flags say that the receiver's clock is steered to GNSS time, or taken out of the "
            "measurements. Turn clock steering off for this output."
        )
    if external == layouts.EXTERNAL_CLOCK_LOST:
        objections["unlocked"] = f"{NO_TIME} while its flags say that the receiver is not locked to its external clock."
    if smoothing:
        lag = "" if divergence_free else ", which biases it by the ionosphere's change"
        objections["smoothed"] = (
            f"{NO_TIME}: its flags say that the code is smoothed with the carrier over "
            f"{layouts.SMOOTHING[smoothing]}{lag}. Turn smoothing off in the receiver."
        )
    return objections


VIRTUAL: Final = f"{NO_TIME}: its flags say that a network computes it for a virtual station, which has no clock."
