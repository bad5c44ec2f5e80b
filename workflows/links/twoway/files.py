"""Where two-way files are."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from ....core.errors import DataError
from ....formats.text import read_utf8
from ....formats.twoway.reader import is_daily_file

FOLDER: Final = "twoway"
"""In a station's folder."""
DAILY_NAME: Final = re.compile(r"tw\w*?(\d\d)\.(\d\d\d)", re.IGNORECASE)

_SNIFFED: Final = 1 << 16


def day_of(path: Path) -> int | None:
    """The MJD in a daily file's name."""
    return int(named[1] + named[2]) if (named := DAILY_NAME.match(path.name)) else None


def are_daily(sources: Sequence[Path]) -> bool:
    """Whether each is a daily file, or a pattern or folder of them. A station's own folder stands for its CGGTTS."""
    return all(map(_is_daily, sources))


def _is_daily(source: Path) -> bool:
    if source.is_file():
        return is_daily_file(read_utf8(source, [])[:_SNIFFED].decode(errors="replace"))
    paths = source.iterdir() if source.is_dir() else _matching(source)
    return any(DAILY_NAME.match(path.name) and path.is_file() and _is_daily(path) for path in paths)


def _matching(pattern: Path) -> list[Path]:
    return [path for path in map(Path, sorted(glob.glob(str(pattern)))) if path.is_file()]  # noqa: PTH207


def files_of(source: Path, name: re.Pattern[str], kind: str) -> list[Path]:
    """The file, those that match the pattern, or those in the folder that are named like that kind."""
    if source.is_dir():
        folder = source / FOLDER if (source / FOLDER).is_dir() else source
        if found := sorted(path for path in folder.rglob("*") if name.match(path.name) and path.is_file()):
            return found
        raise DataError.at(folder, None, f"there is no {kind} two-way file in this folder.")
    if source.exists() or not re.search(r"[*?[]", str(source)):
        return [source]
    if found := _matching(source):
        return found
    raise DataError.at(source, None, "no file matches this pattern.")
