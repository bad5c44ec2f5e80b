"""RINEX as data centres take it: Hatanaka's compression, then gzip."""

import gzip
import re
import shutil
import subprocess
from importlib.resources import files
from typing import IO, Final

from .remotes.base import RefusedError

_RNX2CRX_WARNED: Final = 2


def pack_rinex(name: str, source: IO[bytes], packed: IO[bytes]) -> str:
    """Returns the packed file's name. It streams: a day at 1 s does not fit a small board's memory."""
    compact = re.sub(r"(\.\d\d)o$", r"\1d", re.sub(r"O\.rnx$", "O.crx", name))
    with gzip.GzipFile(compact, "wb", compresslevel=6, fileobj=packed, mtime=0) as zipped:
        if compact == name:
            shutil.copyfileobj(source, zipped)
        else:
            command = [str(files("hatanaka.bin") / "rnx2crx"), "-"]
            with subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as program:
                assert program.stdout
                shutil.copyfileobj(program.stdout, zipped)
            if program.returncode not in (0, _RNX2CRX_WARNED):
                raise RefusedError("it is damaged, and cannot be compressed; 'refsys archive rebuild' makes it again")
    return f"{compact}.gz"
