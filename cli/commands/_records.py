"""One clock's record, from a file or from a station's archive."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...timing.stability.record import PhaseRecord
    from ...workflows.stability import Source


def clock_record(path: Path, source: "Source") -> "PhaseRecord":
    from ...workflows.stability import read_record, record_of

    if source.column and path.is_dir():
        from ...workflows.station.logged_series import is_logged, logged_series

        if is_logged(path, source.column):
            series, unit = logged_series(path, source.column)
            return record_of(series, source, path, phase=unit == "s")
    return read_record(path, source)
