"""Locks that the kernel holds, so that no crash can leave one behind.

Stations run on Linux. Windows lacks fcntl, and reading a station's folder works there, so nothing is locked on it.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def try_lock(descriptor: int, *, wait: bool = False, shared: bool = False) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    return True


def unlock(descriptor: int) -> None:
    import fcntl

    fcntl.flock(descriptor, fcntl.LOCK_UN)


@contextlib.contextmanager
def holding(path: Path, *, wait: bool = False) -> Iterator[bool]:
    """Lock a folder, or a file that is made if need be. Gives False if another process has it."""
    if os.name != "posix":
        yield True
        return
    descriptor = os.open(path, os.O_RDONLY | (0 if path.is_dir() else os.O_CREAT), 0o644)
    try:
        yield try_lock(descriptor, wait=wait)
    finally:
        os.close(descriptor)


def is_held(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not try_lock(file.fileno(), shared=True)
    except FileNotFoundError:
        return False
