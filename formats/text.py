"""The one place where text enters: byte-order marks, UTF-16, code pages and line ends are undone here."""

import math
import re
import unicodedata
from pathlib import Path
from typing import Final

from ..core.errors import DataError
from .files import SIZE_LIMIT, read_bytes, read_chunks

LINE_LIMIT: Final = 10_000
"""In bytes. The longest real lines, of RINEX 4 observations, have under 1000."""
BYTES_PER_LINE: Final = 32
"""A file may have one line for so many bytes of its size limit: very many short lines cost far more than their size."""

_ENCODINGS: Final = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_LETTERS_WITHOUT_DECOMPOSITION: Final = str.maketrans("øØłŁđĐßæÆ−–—", "oOlLdDsaA---")
# What a web page, a PDF or a word processor puts in place of a blank and a minus sign, and what cannot be seen.
_TYPOGRAPHY: Final = {"\xa0": " ", "\u2007": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
_DASH_AS_MINUS: Final = re.compile(rb"\xe2\x80\x93(?=[\d.])")
_CODE_FENCE: Final = re.compile(rb"^```\w* *$", re.MULTILINE)
_DECIMAL_COMMA: Final = re.compile(rb",(?<=[\d +-],)(?=\d)")
_SAMPLE_SIZE: Final = 1 << 14
_HOLE: Final = re.compile(rb"\0{1000}\0*")


def read_text(path: Path, warnings: list[str], limit: int = SIZE_LIMIT) -> str:
    """A text file of data, compressed or not, as `as_utf8` and `with_short_lines` leave it."""
    return read_utf8(path, warnings, limit).decode()


def read_utf8(path: Path, warnings: list[str], limit: int = SIZE_LIMIT) -> bytes:
    """As `read_text`, for readers that work on bytes. A plain ASCII file is not copied."""
    return within_limits(as_utf8(read_bytes(path, warnings, limit)), path, warnings, limit)


def within_limits(content: bytes, path: Path, warnings: list[str], limit: int = SIZE_LIMIT) -> bytes:
    check_line_count(content, path, limit)
    return with_short_lines(content, path, warnings)


def read_columned(path: Path, warnings: list[str], limit: int) -> bytes:
    """As `read_utf8`, for formats of fixed columns and labels in capitals."""
    content = read_utf8(path, warnings, limit)
    return in_columns(content.upper() if content[:4096].islower() else content)


def in_columns(content: bytes) -> bytes:
    """With tab stops as blanks, and with points where a program wrote its country's decimal commas."""
    if content.count(b",", -_SAMPLE_SIZE) > content.count(b".", -_SAMPLE_SIZE):
        content = _DECIMAL_COMMA.sub(b".", content)
    return content.expandtabs() if b"\t" in content else content


def read_verbatim(path: Path, limit: int) -> str:
    """A file in which each character may matter, with only its encoding and line ends undone. Damage is an error."""
    damage: list[str] = []
    content = read_bytes(path, damage, limit)
    if damage:
        raise DataError(damage[0])
    return _decoded(content).decode()


def read_start(path: Path, size: int = _SAMPLE_SIZE) -> bytes:
    """The start of a file as `read_utf8` would give it, to tell its kind."""
    start = b""
    for chunk in read_chunks(path, [], size):
        if len(start := start + chunk) >= size:
            break
    start = start[:size]
    while len(start) > 4 and start[-1] >= 0x80:  # the cut must not fall inside a character
        start = start[:-4]
    return as_utf8(start).replace(b"\0", b"?")


def as_utf8(content: bytes, _source: Path | None = None) -> bytes:
    """Text in any usual encoding as UTF-8 with LF line ends, and without typography."""
    return without_typography(_decoded(content))


def without_typography(content: bytes) -> bytes:
    """UTF-8 text without what copying from a page leaves in it."""
    if not content.isascii():
        for fancy, plain in _TYPOGRAPHY.items():
            content = content.replace(fancy.encode(), plain.encode())
        content = _DASH_AS_MINUS.sub(b"-", content)
    return _CODE_FENCE.sub(b"", content) if b"`" in content else content


def check_line_count(content: bytes, source: Path, limit: int) -> None:
    most = limit // BYTES_PER_LINE
    if len(content) > most and content.count(b"\n") > most:
        raise DataError.at(source, None, f"it exceeds the limit of {most} lines.")


def with_short_lines(content: bytes, source: Path, warnings: list[str]) -> bytes:
    """Each line beyond `LINE_LIMIT` becomes a NUL, which readers take for damage, and the first is named."""
    if b"\0" in content:  # a crash can leave a long run of them before a good line
        content = _HOLE.sub(b"\0" * 1000, content)
    kept, start, position = [], 0, 0
    while position + LINE_LIMIT < len(content):
        if (end := content.rfind(b"\n", position, position + LINE_LIMIT + 1)) < 0:
            kept.append(content[start:position])
            start = end = found if (found := content.find(b"\n", position)) >= 0 else len(content)
        position = end + 1
    if not kept:
        return content
    cause = f"the line exceeds the limit of {LINE_LIMIT} characters, and was not read."
    warnings.append(str(DataError.at(source, 1 + kept[0].count(b"\n"), cause)))
    return b"\0".join([*kept, content[start:]])


def header_text(text: str, width: int | None = None) -> str:
    """A user's text as one line of printable ASCII, cut to `width`, so that it cannot break a file's columns."""
    letters = unicodedata.normalize("NFKD", text.translate(_LETTERS_WITHOUT_DECOMPOSITION))
    kept = (letter for letter in letters if not unicodedata.combining(letter))
    return "".join(" " if c.isspace() else c if " " <= c <= "~" else "?" for c in kept)[:width]


def _decoded(content: bytes) -> bytes:
    if not content.isascii() or b"\0" in content[:4]:  # plain ASCII needs no decoding, and is not copied
        from charset_normalizer import from_bytes

        # A damaged file is still text, so no reading is too untidy. In a few words, UTF-8 can look like anything.
        readings = from_bytes(content, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
        best = max(readings, key=lambda one: one.encoding == "utf_8" and one.multi_byte_usage > 0)
        content = content if best.encoding == "utf_8" and not best.bom else str(best).encode()
    if b"\r" in content:
        # CR CR LF comes from a text-mode transfer of a file that already had CR LF.
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")  # the end-of-file mark of DOS
