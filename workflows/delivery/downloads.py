"""Fetch daily files by URL template into a cache. No server is built in."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Final
from urllib.parse import SplitResult, unquote

from ...core.errors import DataError, UsageError
from ...core.host import Host
from ...formats.files import read_chunks, writing
from ...station.folder.settings.urls import DOWNLOAD_SCHEMES, dated, split_url
from .remotes.base import Access, RefusedError
from .remotes.connect import FAILURES, cause_of, connect, remote_path
from .remotes.web import fetch_from_web

_RESTS_S: Final = (1.0, 4.0)
"""Before each further try."""


@dataclass
class Downloads:
    files: list[Path] = field(default_factory=list)
    fetched: int = 0
    """The others were in the cache."""
    errors: list[str] = field(default_factory=list)
    unreachable: bool = False
    """A server did not answer at all."""


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "refsys"


def download(
    templates: Sequence[str],
    mjds: Sequence[int],
    cache: Path,
    access: Access,
    refresh: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Downloads:
    """For each day the first of the templates that can be had, from the cache or else from its server."""
    try:
        days = list(
            dict.fromkeys(tuple(split_url(dated(one, mjd), DOWNLOAD_SCHEMES) for one in templates) for mjd in mjds)
        )
    except ValueError as error:
        raise UsageError(f"The template cannot be used: {error}.") from None
    if (access.user or access.token) and len({url.netloc for urls in days for url in urls}) > 1:
        raise UsageError("A login is for one server; download from the others with another command.")
    result = Downloads()
    dead: dict[str, str] = {}
    for done, urls in enumerate(days, 1):
        causes = []
        for url in urls:
            path = _cached(url, cache)
            if refresh or not path.exists():
                if cause := dead.get(url.netloc) or _obtain(url, access, path, dead):
                    causes.append(f"{url._replace(query='').geturl()}: {cause}.")
                    continue
                result.fetched += 1
            result.files.append(path)
            break
        else:
            result.errors += causes
        progress(done / len(days))
    result.unreachable = bool(dead)
    return result


def _cached(url: SplitResult, cache: Path) -> Path:
    *folders, name = unquote(url.path).split("/")
    if not name.strip(".") or not unquote(url.path).isprintable():
        raise UsageError("The template must end in a file's name.")
    query = [hashlib.sha256(url.query.encode()).hexdigest()[:12]] if url.query else []
    parts = (url.netloc, *filter(None, folders), *query, name)
    return cache.joinpath(*(re.sub(r"[^\w.+-]|^\.", "_", part) for part in parts))


def _obtain(url: SplitResult, access: Access, path: Path, dead: dict[str, str]) -> str | None:
    """Returns why it failed. A server that cannot be reached is noted in `dead`, and not asked for further days."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rests_s = list(_RESTS_S)
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        arrived = Path(scratch) / path.name
        while True:
            try:
                with arrived.open("wb") as file:
                    _fetch(url, access, file)
                _check(arrived)
                break
            except FAILURES as error:
                if isinstance(error, RefusedError) or not rests_s:
                    if isinstance(error, OSError):
                        dead[url.netloc] = cause_of(error)
                    return cause_of(error)
            Host().sleep(rests_s.pop(0))
        with arrived.open("rb") as content, writing(path) as kept:
            shutil.copyfileobj(content, kept)
    return None


def _fetch(url: SplitResult, access: Access, into: IO[bytes]) -> None:
    if url.scheme.startswith("http"):
        fetch_from_web(url.geturl(), access, into)
        return
    with contextlib.closing(connect(url, access)) as remote:
        remote.fetch(remote_path(url), into)
        if (size := remote.size(remote_path(url))) not in (None, into.tell()):
            raise DataError(f"{into.tell()} of {size} bytes came")


def _check(path: Path) -> None:
    """What enters the cache is never asked for again, so it must be whole."""
    damage: list[str] = []
    start = b""
    try:
        for chunk in read_chunks(path, damage):
            start = start or chunk[:1024]
    except DataError as error:
        damage.append(str(error))
    if damage:
        raise RefusedError(damage[0].removeprefix(f"{path}: "))
    if not start:
        raise RefusedError("the file is empty")
    if re.search(rb"<!doctype html|<html[\s>]", start, re.IGNORECASE):
        raise RefusedError("a web page came instead of the file; the server may want a login")
