"""RINEX as data centres take it: Hatanaka's compression, then gzip."""

import gzip
import itertools
import re
import shutil
import subprocess
import zlib
from importlib.resources import files
from pathlib import Path
from typing import IO, Final

from ...formats.stored import DamagedFileError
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


def unpack_rinex(path: Path) -> tuple[str, bytes]:
    """The name and the content that the station's own file has, unless it writes Hatanaka's form itself."""
    import hatanaka

    name = re.sub(r"(\.\d\d)d$", r"\1o", re.sub(r"O\.crx$", "O.rnx", path.name.removesuffix(".gz")))
    try:
        return name, hatanaka.decompress(path.read_bytes())
    except (OSError, EOFError, ValueError, zlib.error, hatanaka.HatanakaException):
        raise DamagedFileError.at(path, None, "the file is damaged.") from None


def same_when_unpacked(first: Path, second: IO[bytes]) -> bool:
    """Hatanaka's compression writes the time of packing into its second line."""
    with gzip.open(first) as one, gzip.open(second) as other:
        lines = itertools.zip_longest(one, other, fillvalue=b"")
        try:
            return all(line == same or b"CRINEX PROG / DATE" in line for line, same in lines)
        except (OSError, EOFError, zlib.error):
            return False
