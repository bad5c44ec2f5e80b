from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ....core.satellites import SYSTEM_NAMES
from ...output import JsonFlag, show
from ...parameters import Argument

if TYPE_CHECKING:
    from ....workflows.rinex_info import RinexInfo

EXAMPLE = "refsys rinex info ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="RINEX of any version, compressed or not.")],
    as_json: JsonFlag = False,
) -> None:
    """Say what a RINEX file holds.

    The whole file is read, so the times, satellites and codes are those really there, and damage is reported.
    """
    from .... import rinex

    info = rinex.info(file)
    title = f"RINEX {info.version:.2f} {info.kind} file{', Hatanaka-compressed' if info.compact else ''}"
    lines = [f"{name:10} {_printable(text)}".rstrip() for name, text in _facts(info) if text.strip()]
    show(asdict(info), "\n".join([title, *lines]), as_json, info.warnings)


def _facts(info: "RinexInfo") -> Iterator[tuple[str, str]]:
    if info.epochs is None:
        yield "Content", "not read: refsys uses only observation and navigation files here"
        return
    if site := info.site:
        yield "Marker", site.marker
        yield "Receiver", f"{site.receiver_type}  {site.receiver_firmware}"
        yield "Antenna", site.antenna_type
        yield "Position", " ".join(f"{metres:.4f}" for metres in site.position) + " m" if site.position else ""
    spacing = f", every {info.interval_s:g} s, {info.missing_epochs} missing" if info.interval_s else ""
    yield "Epochs", f"{info.epochs}{spacing}"
    yield "GPS time", f"{info.first} to {info.last}" if info.epochs else ""
    for system, name in SYSTEM_NAMES.items():
        if count := sum(satellite[0] == system for satellite in info.satellites):
            held = " ".join(info.codes[system]) if info.codes else f"ephemerides: {info.ephemerides[system]}"
            yield name, f"{count} satellite{'s' if count > 1 else ''}; {held}"


def _printable(text: str) -> str:
    """A header's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
