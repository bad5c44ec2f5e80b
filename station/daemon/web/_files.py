"""The products that the page offers: plain files directly in rinex/, cggtts/ and quality/."""

import contextlib
import heapq
import os
import re
from pathlib import Path
from typing import Final, NamedTuple

_KINDS: Final = ("cggtts", "rinex", "quality")
_NAME: Final = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")


class ProductFile(NamedTuple):
    modified_ns: int
    kind: str
    name: str
    size: int


def product_path(folder: Path, kind: str, name: str) -> Path | None:
    if kind not in _KINDS or not _NAME.fullmatch(name):
        return None
    path = folder / kind / name
    return path if path.is_file() and not path.is_symlink() else None


def latest_products(folder: Path, count: int) -> list[ProductFile]:
    """That many of each kind."""
    latest = []
    for kind in _KINDS:
        found = []
        with contextlib.suppress(OSError), os.scandir(folder / kind) as entries:
            for entry in entries:
                if _NAME.fullmatch(entry.name) and entry.is_file(follow_symlinks=False):
                    found.append(ProductFile(entry.stat().st_mtime_ns, kind, entry.name, entry.stat().st_size))
        latest += heapq.nlargest(count, found)
    return latest
