"""Finding which receiver's protocol a capture is in, and decoding it piece by piece."""

import functools
import itertools
import pkgutil
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final, NamedTuple, cast

from ...core.errors import DataError
from ...core.readings import ReceiverOutput
from ...drivers import receivers
from ...drivers.roles import LooksAhead, Receiver, ReceiverDecoder
from ...formats.dialogue import captured_chunks

_SAMPLE_SIZE: Final = 1 << 16
_CHUNK_SIZE: Final = 1 << 21
_SEARCH_IN_FOLDER: Final = 1 << 20  # a folder also holds large files of other kinds
_CONVINCING_FRAMES: Final = 5
_GLANCE_SIZE: Final = 1 << 15
_USUAL: Final = {b"\xb5\x62": "ublox.driver:M8t", b"$@": "septentrio.driver:MosaicT"}
"""Sync words, and a driver of each protocol. They are named outright, since a search for plug-ins is slow."""
_NOT_CAPTURES: Final = {
    rb"\A.{0,200}(?:RINEX VERSION / TYPE|CRINEX VERS)": "this is RINEX already.",
    rb"[#<]\w{3,20}[, ]\w{3,8}[, ]\d+[, ]\d+\.\d[, ][A-Z]+[, ]": "NovAtel's ASCII logs are not read; log in binary.",
    rb"(?s)\x10\x03\x10(?>.{0,300}?\x10\x03\x10){5}": "this seems to be TSIP, whose measurements are not read.",
    rb"\$G[A-Z]{4},[^*]{0,80}\*[0-9A-F]{2}": "it holds NMEA, but no raw measurements that refsys reads.",
}


class Capture(NamedTuple):
    path: Path
    receiver: type[Receiver]
    start: int | None


def decode_captures(paths: Sequence[Path], reference: int | None, warnings: list[str]) -> Iterator[ReceiverOutput]:
    """One receiver's files, or folders of them, as one stream in order of time.

    `reference` is as for `Receiver.decoder`. In a folder, whatever is not a capture is passed over.
    """
    return decoded(find_captures(paths, reference, warnings), reference, warnings)


def recognise(path: Path) -> Capture | None:
    """For a file that may be anything, so only its start is searched."""
    return _recognise(path, None, _SEARCH_IN_FOLDER)


def find_captures(paths: Sequence[Path], reference: int | None, warnings: list[str]) -> list[Capture]:
    captures = [capture for path in paths for capture in _captures_at(path, reference)]
    first = captures[0]
    if other := next((capture for capture in captures if capture.receiver is not first.receiver), None):
        raise DataError(f"{first.path} and {other.path} are from different kinds of receiver; convert them apart.")
    if dated := [capture for capture in captures if capture.start is not None]:
        warnings += [f"{c.path}: left out, as the receiver never gave the time." for c in captures if c.start is None]
        captures = sorted(dated, key=lambda capture: capture.start or 0)
    return captures


def decoded(
    captures: Sequence[Capture], reference: int | None, warnings: list[str], *, measurements: bool = True
) -> Iterator[ReceiverOutput]:
    decoder = captures[0].receiver.decoder(reference, measurements=measurements)
    for path, _, _ in captures:
        if isinstance(decoder, LooksAhead):
            decoder.look_ahead(captured_chunks(path, [], _SAMPLE_SIZE))
        for chunk in _whole_chunks(path, warnings):
            yield decoder.feed(chunk)
    yield decoder.finish()


@functools.cache
def _observing_receivers() -> list[type[Receiver]]:
    """One for each protocol."""
    from ...drivers.registry import driver_models, find_driver

    found = {type(driver.decoder(measurements=False)): driver for driver in map(_usual_driver, _USUAL)}
    for model in driver_models():
        with suppress(ImportError):  # another instrument's driver may lack its library
            driver = find_driver(model)
            if issubclass(driver, Receiver) and driver.observes:
                found.setdefault(type(driver.decoder(measurements=False)), driver)
    return list(found.values())


def _usual_driver(sync: bytes) -> type[Receiver]:
    return cast(type[Receiver], pkgutil.resolve_name(f"{receivers.__name__}.{_USUAL[sync]}"))


def _captures_at(path: Path, reference: int | None) -> list[Capture]:
    if not path.is_dir():
        if capture := _recognise(path, reference, None):
            return [capture]
        raise DataError.at(path, None, _what_instead(path))
    files = sorted(file for file in path.rglob("*") if file.is_file() and not file.name.startswith("."))
    captures = [capture for file in files if (capture := _recognise(file, reference, _SEARCH_IN_FOLDER))]
    folders = sorted({str(capture.path.parent) for capture in captures})
    if not captures:
        raise DataError.at(path, None, "the folder holds no raw receiver messages.")
    if len(folders) > 1:
        raise DataError.at(path, None, f"there are captures in {' and '.join(folders)}; name those of one receiver.")
    return captures


def _what_instead(path: Path) -> str:
    start = next(_samples(path))
    makers = ", ".join(sorted({receiver.extension.upper() for receiver in _observing_receivers()}))
    unknown = f"no raw receiver messages ({makers}) are in it." if start else "the file is empty."
    return next((cause for pattern, cause in _NOT_CAPTURES.items() if re.search(pattern, start)), unknown)


def _recognise(path: Path, reference: int | None, limit: int | None) -> Capture | None:
    if not (receiver := _usual_protocol(path, reference) or _commonest_protocol(path, reference, limit)):
        return None
    marks = (output.time_marks for output in _outputs(path, receiver.decoder(reference, measurements=False)))
    return Capture(path, receiver, next((found[0].second for found in marks if found), None))


def _usual_protocol(path: Path, reference: int | None) -> type[Receiver] | None:
    """One that fills the file's start and has observations there. To load every driver takes longer than most files."""
    start = b"".join(itertools.islice(_samples(path), 2))[:_GLANCE_SIZE]  # the first may be short
    for sync in _USUAL:
        if start.count(sync) >= _CONVINCING_FRAMES:
            receiver = _usual_driver(sync)
            output = receiver.decoder(reference).feed(start)
            if len(output.observations) and output.skipped_bytes < len(start) // 2:
                return receiver
    return None


def _commonest_protocol(path: Path, reference: int | None, limit: int | None) -> type[Receiver] | None:
    """That with most frames at the file's start."""
    decoders = {receiver: receiver.decoder(reference, measurements=False) for receiver in _observing_receivers()}
    frames: Counter[type[Receiver]] = Counter()
    size = 0
    for chunk in _samples(path):
        size += len(chunk)
        for receiver, decoder in decoders.items():
            frames[receiver] += (decoder.feed(chunk) if chunk else decoder.finish()).frames
        if size >= _SAMPLE_SIZE and max(frames.values()) >= _CONVINCING_FRAMES:
            break
        if limit and size >= limit:
            return None
    found = [receiver for receiver, count in frames.most_common() if count]
    if not found:
        return None
    best = found[0]
    if common := next((receiver for receiver in found if receiver.common_protocol), None):
        own = [receiver for receiver in found if receiver is not common]
        if own:
            alone = not _observes(path, own[0], reference) and _observes(path, common, reference)
            best = common if alone else own[0]
    return best


def _observes(path: Path, receiver: type[Receiver], reference: int | None) -> bool:
    return any(len(output.observations) for output in _outputs(path, receiver.decoder(reference)))


def _outputs(path: Path, decoder: ReceiverDecoder) -> Iterator[ReceiverOutput]:
    """In small pieces, for a caller that soon has enough."""
    if isinstance(decoder, LooksAhead):
        decoder.look_ahead(captured_chunks(path, [], _SAMPLE_SIZE))
    for chunk in _samples(path):
        yield decoder.feed(chunk) if chunk else decoder.finish()


def _samples(path: Path) -> Iterator[bytes]:
    """An empty one marks the end."""
    yield from captured_chunks(path, [], _SAMPLE_SIZE)
    yield b""


def _whole_chunks(path: Path, warnings: list[str]) -> Iterator[bytes]:
    """Decompression gives small pieces, and decoders are faster with large ones."""
    gathered = bytearray()
    for chunk in captured_chunks(path, warnings):
        gathered += chunk
        if len(gathered) >= _CHUNK_SIZE:
            yield bytes(gathered)
            gathered.clear()
    yield bytes(gathered)
