"""Refer a clock to broadcast UTC through navigation files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import DataError
from ...core.navigation import TimeOffset
from ...formats.rinex.identify import identify
from ...formats.rinex.navigation import read_navigation
from ...timing.links.broadcast_utc import against_broadcast_utc
from .comparison import Comparison


class BroadcastUtc:
    """The UTC parameters in RINEX navigation files, and in the navigation files of folders."""

    def __init__(self, sources: Sequence[Path]) -> None:
        self._paths = [path for source in sources for path in _navigation_files(source)]
        self._offsets: list[TimeOffset] = []
        self._warnings: list[str] = []
        for path in self._paths:
            navigation = read_navigation(path)
            self._offsets += navigation.time_offsets
            self._warnings += navigation.warnings

    def applied_to(self, comparison: Comparison, system: str) -> Comparison:
        """From clock − system time to clock − the UTC that this system broadcasts."""
        link = against_broadcast_utc(comparison.link, system, self._offsets)
        link = replace(link, series=replace(link.series, warnings=(*link.series.warnings, *self._warnings)))
        return replace(comparison, link=link, inputs=(*comparison.inputs, *self._paths))


def _navigation_files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    folder = source / "rinex" if (source / "rinex").is_dir() else source
    if found := [path for path in sorted(folder.rglob("[!.]*")) if path.is_file() and _is_navigation(path)]:
        return found
    raise DataError.at(folder, None, "there is no RINEX navigation file in this folder.")


def _is_navigation(path: Path) -> bool:
    try:
        return identify(path).kind == "navigation"
    except DataError:
        return False
