"""The one place where bytes enter from files and leave for them: compression, limits and safe writing."""

import io
import itertools
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Final, cast

from ..core.errors import DataError

NOT_SAVED: Final = Path("/(not saved)")
"""The folder of files that exist only in memory, so that no file on disk is taken for one of them."""

SIZE_LIMIT: Final = 2 << 30
"""Of a file that is read whole, after decompression. A 1 Hz RINEX day of all constellations is about 1 GiB."""

_CHUNK: Final = 1 << 20
_TRUSTED_SIZE: Final = 128 << 20
"""More is held only when the whole is known to be within its limit."""
_LZW_LIMIT: Final = 512 << 20  # ncompress cannot give a file piece by piece


def read_chunks(path: Path, warnings: list[str], chunk_size: int = _CHUNK) -> Iterator[bytes]:
    """A file's content piece by piece, with gzip, bzip2, xz, zip or .Z compression undone.

    The content decides, not the name. If a compressed file is cut off or damaged, what comes before the
    damage is given and a sentence is added to `warnings`.
    """
    import lzma
    import zipfile

    size = 0
    try:
        with path.open("rb") as file, _decompressed(file, path) as content:
            # read1 hands over what precedes a fault, where read would drop it.
            while chunk := content.read1(chunk_size):
                size += len(chunk)
                yield chunk
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, IsADirectoryError):
            raise DataError.at(path, None, "this is a folder; name a file in it.") from None
        if isinstance(error, OSError) and error.strerror:
            raise DataError.at(path, None, f"cannot be read ({error.strerror}).") from None
        fault = "cut off" if isinstance(error, EOFError) else f"damaged ({error})"
        if not size:
            raise DataError.at(path, None, f"the compressed file is {fault}.") from None
        warnings.append(f"{path}: the compressed file is {fault}; its first {size} bytes were read.")


def read_bytes(path: Path, warnings: list[str], limit: int = SIZE_LIMIT) -> bytes:
    """A whole file, decompressed as by `read_chunks`. An empty file is an error."""
    content = _LimitedBuffer(path, limit)
    for chunk in read_chunks(path, warnings):
        if content.tell() <= _TRUSTED_SIZE < content.tell() + len(chunk) and path.is_file():
            _check_whole_size(path, limit)
        content.write(chunk)
    if not content.tell():
        raise DataError.at(path, None, "the file is empty.")
    return content.getvalue()


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears under its name only when it is whole and on disk."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with unfinished.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        sync_folder(path.parent)
    except OSError as error:
        raise DataError.at(path, None, f"cannot be written ({error.strerror}).") from error


def write_file(path: Path, content: bytes | str | Iterable[bytes]) -> None:
    """Write as `writing` does. Text is UTF-8 with its line ends unchanged."""
    if isinstance(content, str):
        content = content.encode()
    with writing(path) as file:
        file.writelines([content] if isinstance(content, bytes) else content)


def sync_folder(folder: Path) -> None:
    """Make a new or renamed entry survive a power failure. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def check_size(size: int, path: Path, limit: int) -> None:
    if size > limit:
        amount = f"{limit >> 20} MiB" if limit >> 20 else f"{limit >> 10} KiB"
        raise DataError.at(path, None, f"its content exceeds the limit of {amount}.")


def _check_whole_size(path: Path, limit: int) -> None:
    check_size(path.stat().st_size, path, limit)
    for size in itertools.accumulate(map(len, read_chunks(path, []))):
        check_size(size, path, limit)


class _LimitedBuffer(io.BytesIO):
    def __init__(self, path: Path, limit: int) -> None:
        super().__init__()
        self._path = path
        self._limit = limit

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        check_size(self.tell() + len(data), self._path, self._limit)
        return super().write(data)


def _decompressed(file: io.BufferedReader, path: Path) -> io.BufferedIOBase:
    magic = file.peek(10)[:10]
    if magic.startswith(b"\x1f\x8b\x08"):
        import gzip

        return gzip.GzipFile(fileobj=file)
    if magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
        import bz2

        return bz2.BZ2File(file)
    if magic.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(file)
    if magic.startswith(b"PK\x03\x04"):
        return _only_member(file, path)
    if magic.startswith(b"\x1f\x9d"):
        return _uncompressed_lzw(file, path)
    return file


def _only_member(file: io.BufferedReader, path: Path) -> io.BufferedIOBase:
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
        # macOS adds a folder of its own metadata to the archives it makes.
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX/" not in name]
        if len(names) != 1:
            raise DataError.at(path, None, f"the zip archive holds {len(names)} files; unpack it and name one.")
        return cast(io.BufferedIOBase, archive.open(names[0]))
    except (RuntimeError, ValueError) as error:
        raise DataError.at(path, None, f"the zip archive cannot be opened ({error}).") from None


def _uncompressed_lzw(file: io.BufferedReader, path: Path) -> io.BufferedIOBase:
    import ncompress

    content = _LimitedBuffer(path, _LZW_LIMIT)
    try:
        ncompress.decompress(file, content)
    except ValueError as error:
        raise DataError.at(path, None, f"the compressed file is damaged ({error}).") from None
    content.seek(0)
    return content


def sha256_of(path: Path) -> str:
    """Of the bytes on disk, compressed or not."""
    import hashlib  # it loads OpenSSL, which most commands do not need

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
