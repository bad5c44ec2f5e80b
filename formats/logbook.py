"""A CSV file that grows by whole lines and names its kind and version on the first."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import DataError
from .stored import check_version
from .tables import format_csv
from .text import read_text


@dataclass(frozen=True)
class Logbook:
    kind: str
    version: int
    headings: Sequence[str]

    def append(self, path: Path, rows: Iterable[Sequence[object]]) -> None:
        """The rows are on disk when this returns. A line that a power failure tore is removed first."""
        text = format_csv(self.headings, rows)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            self._checked_version(path, file.readline(200).decode("utf-8-sig", "replace"))
            start = file.seek(max(file.seek(0, os.SEEK_END) - 65_536, 0))
            tail = file.read()
            whole = start + tail.rfind(b"\n") + 1
            if not start and tail.count(b"\n") < 2:
                whole, text = 0, f"# refsys {self.kind}, version {self.version}\n{text}"
            else:
                text = text.partition("\n")[2]
            file.truncate(whole)
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())

    def begins(self, text: str) -> bool:
        return text.lstrip('" \n').startswith(f"# refsys {self.kind}")

    def rows(self, path: Path, warnings: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Each with the number of its line. A last line without an end may be torn, and is left out."""
        *lines, rest = read_text(path, warnings).split("\n")
        if self._checked_version(path, next(filter(str.strip, lines), "")) is None:
            raise DataError.at(path, None, f"this is not a file of {self.kind}.")
        if rest.strip():
            warnings.append(f"{path}: its last line is not whole, and was left out.")
        filled = [(number, line.replace("\0", "?")) for number, line in enumerate(lines, 1) if line.strip(" \t,;")]
        # A spreadsheet may have saved it with another separator, and then with decimal commas.
        separator = next((mark for mark in ";\t" if filled[1:] and mark in filled[1][1].strip()), ",")
        for number, line in filled[2:]:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator))
            while cells[len(self.headings) :][-1:] == [""]:
                cells.pop()
            yield number, cells if separator == "," else [re.sub(r"^([-+]?\d+),(?=\d)", r"\1.", one) for one in cells]

    def _checked_version(self, path: Path, title: str) -> int | None:
        """None if this is not the title of such a file."""
        found = re.search(r"version (\d{1,9})", title) if self.begins(title) else None
        check_version(found and int(found[1]), self.version, path)
        return int(found[1]) if found else None
