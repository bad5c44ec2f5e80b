"""A receiver's GEO tracks, and their table."""

from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Table
from ...core.display import readable
from ...core.satellites import satellite_name
from ...core.time import DAY, SECOND
from ...core.utc import installed_leap_table
from ...formats.tables import write_csv
from ...timing.sbas.links import no_whole_track
from ...timing.sbas.tracks import geo_tracks
from ..links.comparison import protect_inputs
from .links import GeoSettings, Session
from .sources import SbasSource

_IN_NS: Final = ("refsv", "refsys", "gat", "utc", "dsg", "troposphere", "ionosphere")


@readable
class GeoTracks(NamedTuple):
    tracks: Table
    """GEO_TRACK records in order of time."""
    length_s: int
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]

    def records(self) -> list[dict[str, object]]:
        """As the table and the JSON have them. The MJD is that of mid-track, in UTC."""
        leaps, tracks = installed_leap_table(), self.tracks
        mjd, time_of_day = leaps.days(tracks["start"] + self.length_s * SECOND // 2)
        columns = {
            "mjd": (mjd + time_of_day / DAY).round(8).tolist(),
            "satellite": [satellite_name("S", number) for number in tracks["number"].tolist()],
            "start_utc": [leaps.label(start).iso() for start in tracks["start"].tolist()],
            "length_s": [self.length_s] * len(tracks),
            "epochs": tracks["epochs"].tolist(),
            **{f"{name}_deg": np.degrees(tracks[name]).round(2).tolist() for name in ("elevation", "azimuth")},
            **{f"{name}_ns": (tracks[name] * 1e9).round(3).tolist() for name in _IN_NS},
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def make_geo_tracks(source: SbasSource, settings: GeoSettings) -> GeoTracks:
    session = Session([source], settings)
    rows = session.for_each_geo(lambda number: session.rows(session.ends[0], number))
    tracks = np.concatenate([geo_tracks(own, settings.track_s) for own in rows.values()])
    if not len(tracks):
        raise no_whole_track(np.concatenate([own["time"] for own in rows.values()]), settings.track_s)
    warnings = tuple(dict.fromkeys(session.warnings))
    return GeoTracks(
        tracks[np.lexsort([tracks["number"], tracks["start"]])], settings.track_s, session.inputs, warnings
    )


def write_geo_tracks(path: Path, made: GeoTracks) -> None:
    protect_inputs([path], made.inputs)
    records = made.records()
    write_csv(path, list(records[0]), [list(record.values()) for record in records])
