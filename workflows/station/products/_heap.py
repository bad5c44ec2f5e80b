"""Give freed memory back to the system.

glibc keeps what large arrays leave behind, in pieces, so a process that makes products would grow by a megabyte a day.
"""

import ctypes
import os

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if os.name == "posix" else None


def release_free_memory() -> None:
    if _trim:
        _trim(ctypes.c_size_t(0))
