"""The sky plot: where each track was, and a place for each satellite's name that covers nothing else."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Table

_NAME_SIZE: Final = np.array([16.5, 8.6])
_DOT_SIZE: Final = np.array([5.2, 5.2])
_EDGE: Final = 104
_COMPASS: Final = ((0, -97), (97, 0), (0, 97), (-97, 0))
_OFFSETS: Final = np.array(
    [
        (reach * 12.5 * math.sin(turn * math.pi / 6), -reach * 7.5 * math.cos(turn * math.pi / 6))
        for reach in (1, 1.5, 2, 2.6, 3.3, 4)
        for turn in (0, 6, 3, 9, 1, 11, 5, 7, 2, 10, 4, 8)
    ]
)
"""In the order of preference: above, below, beside, and then further away."""


class SkyPoint(NamedTuple):
    system: str
    name: str
    x: float
    y: float
    """The horizon has radius 90; north is up and east to the right."""
    label: tuple[float, float] | None = None
    """The middle of its name, if it is of the last track."""

    @property
    def needs_line(self) -> bool:
        return bool(self.label and math.hypot((self.label[0] - self.x) / 12.5, (self.label[1] - self.y) / 7.5) > 1.2)


def sky_points(tracks: Table) -> list[SkyPoint]:
    """One for each satellite and track, the latest last."""
    tracks = tracks[np.isfinite(tracks["elevation"] + tracks["azimuth"])]
    rows = tracks[["mjd", "start_s", "system", "number", "elevation", "azimuth"]].tolist()
    seen = dict(sorted((row[:4], row[4:]) for row in rows))
    last = max(seen, default=())[:2]
    past, latest = list[SkyPoint](), list[SkyPoint]()
    for (mjd, start_s, system, number), (elevation, azimuth) in seen.items():
        radius = 90 - math.degrees(elevation)
        x, y = round(radius * math.sin(azimuth), 1), round(-radius * math.cos(azimuth), 1)
        (latest if (mjd, start_s) == last else past).append(SkyPoint(system, f"{system}{number:02d}", x, y))
    return past + _labelled(latest)


def _labelled(points: Sequence[SkyPoint]) -> list[SkyPoint]:
    dots = np.array([(one.x, one.y) for one in points]).reshape(-1, 2)
    names, labelled = list[tuple[float, float]](_COMPASS), []
    for point, dot in zip(points, dots, strict=True):
        places = (dot + _OFFSETS).round(1)
        on_name = (np.abs(places[:, None] - np.array(names)) < _NAME_SIZE).all(axis=2).sum(axis=1)
        on_dot = (np.abs(places[:, None] - dots) < (_NAME_SIZE + _DOT_SIZE) / 2).all(axis=2).sum(axis=1)
        outside = (np.abs(places) + _NAME_SIZE / 2 > _EDGE).any(axis=1)
        x, y = places[np.argmin(10 * (on_name + outside) + on_dot)].tolist()
        names.append((x, y))
        labelled.append(point._replace(label=(x, y)))
    return labelled
