"""Make a station's folder from a backup, or from the files that delivery has put somewhere."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

from ...core.errors import DataError, UsageError
from ...formats.files import sha256_of, write_file, writing
from ...formats.stored import DamagedFileError
from ...station.folder.archive.parts import instrument_folders, instrument_of, list_parts
from ...station.folder.archive.verify import damage_of
from ...station.folder.gate import revisions
from ...station.folder.layout import CONFIG_NAME, is_station
from ...station.folder.ledger import day_records
from ..delivery.packing import unpack_rinex
from ..links.twoway.files import DAILY_NAME
from ..links.twoway.files import FOLDER as TWO_WAY
from .backup import EARLIER, MANIFEST, Copy, Manifest

_CGGTTS: Final = re.compile(r"[A-Z][MZ]\w{4}\d\d\.\d{3}")
_RINEX: Final = re.compile(r"(\w{9}_[RSU]_\d{11}_\w+\.(rnx|crx)|\w{4}\d{3}0\.\d\d[odngh])(\.gz)?")


def restore(copy: Path, folder: Path, progress: Callable[[float], None] = lambda fraction: None) -> Copy:
    """Files that are in `folder` already, such as station.toml and secrets, stay as they are."""
    if not copy.is_dir():
        raise DataError.at(copy, None, "there is no such folder.")
    if any(next((folder / name).rglob("*.*"), None) for name in ("raw", "cggtts", "rinex")):
        raise UsageError(f"{folder} holds data already; restore into a new folder.")
    result, listed = Copy(), {}
    try:
        listed = manifest.files if (manifest := Manifest.load(copy / MANIFEST)) else {}
    except DamagedFileError as error:
        result.damaged.append(f"{error} Only the files that have checksums of their own are checked.")
    places = dict(_as_laid_out(copy) if (copy / MANIFEST).exists() or (copy / "state").is_dir() else _sorted_out(copy))
    if not places.keys() - {CONFIG_NAME}:
        raise DataError.at(copy, None, "it holds no file of a station.")
    result.damaged += [f"{copy / file}: the file is missing." for file in listed if file not in places]
    for file in _withdrawn(copy):
        places.pop(file, None)
    for done, (file, source) in enumerate(places.items(), 1):
        if (folder / file).exists():
            if sha256_of(folder / file) != sha256_of(source):
                result.warnings.append(f"{folder / file} was there already and stays; the copy's differs from it.")
        else:
            _bring(source, folder, file, result)
            if file in listed and (folder / file).exists() and sha256_of(folder / file) != listed[file].sha256:
                result.damaged.append(f"{source}: it is not as it was copied.")
        progress(done / len(places))
    named = {Path(sentence.partition(": ")[0]).name.partition(".")[0] for sentence in result.damaged}
    result.damaged += [sentence for name, sentence in _own_checks(folder) if name not in named]
    if not is_station(folder):
        result.warnings.append(f"The copy has no {CONFIG_NAME}; put the station's into {folder}, with its delays.toml.")
    return result


def _withdrawn(copy: Path) -> set[str]:
    """A copy keeps the products that a remade day no longer gives. They are wrong, and superseded/ has them."""
    removed = {one.file for one in revisions(copy) if one.action == "removed"}
    return removed and removed - {file for record in day_records(copy) for file in record.files}


def _files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("[!.]*")) if path.is_file()]


def _as_laid_out(copy: Path) -> Iterator[tuple[str, Path]]:
    for path in _files(copy):
        file = path.relative_to(copy).as_posix()
        if file != MANIFEST and not file.startswith(f"{EARLIER}/"):
            yield file, path


def _sorted_out(copy: Path) -> Iterator[tuple[str, Path]]:
    """Delivery files each kind in folders of the user's choice, so each file is placed by its name."""
    for path in _files(copy):
        relative = path.relative_to(copy)
        if (
            relative.parts[0] in ("superseded", "clocks", "events", "steering")
            or relative.as_posix() == "raw/setup.jsonl"
        ):
            yield relative.as_posix(), path
        elif archive := instrument_of(path.name):
            yield f"raw/{archive}/{path.name}", path
        elif _CGGTTS.fullmatch(path.name):
            yield f"cggtts/{path.name}", path
        elif _RINEX.fullmatch(path.name):
            yield f"rinex/{path.name}", path
        elif DAILY_NAME.match(path.name):
            yield f"{TWO_WAY}/{path.name}", path
        elif len(relative.parts) == 1 and path.suffix in (".toml", ".jsonl"):
            yield path.name, path


def _bring(source: Path, folder: Path, file: str, result: Copy) -> None:
    try:
        if file.startswith("rinex/") and file.endswith(".gz"):
            name, content = unpack_rinex(source)
            write_file(folder / "rinex" / name, content)
        else:
            with source.open("rb") as original, writing(folder / file) as restored:
                restored.writelines(iter(lambda: original.read(1 << 20), b""))
            with contextlib.suppress(OSError):  # delivery knows an unchanged file by its time
                os.utime(folder / file, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))
        result.files += 1
    except DamagedFileError as error:
        result.damaged.append(str(error))


def _own_checks(folder: Path) -> Iterator[tuple[str, str]]:
    """What fails the station's own checksums, each under its name up to the first full stop."""
    for archive in instrument_folders(folder / "raw"):
        for part in list_parts(archive):
            if damage := damage_of(part):
                yield part.stem, damage
    for record in day_records(folder):
        for file, checksum in record.checksums.items() if record.final else ():
            if (path := folder / file).exists() and sha256_of(path) != checksum:
                yield path.name.partition(".")[0], f"{path}: it is not as it was made."
