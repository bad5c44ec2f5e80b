"""The position, codes and delays with which `refsys reprocess` treats each station."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import Field

from ...core.errors import DataError
from ...core.observations import Position
from ...core.utc import installed_leap_table
from ...formats.settings import Section, read_settings
from ...station.folder.layout import is_station
from ...station.folder.settings.instruments import DelaysSection
from ...station.folder.station import Station
from ..tracks.files import FileFacts
from .catalogue import station_name
from .jobs import Setup
from .run import SetupFinder


class _NewDelays(DelaysSection):
    stored = False


class _Entry(Section):
    position: Position | None = None
    codes: tuple[str, ...] = ()
    lab: str = ""
    lab_code: str = ""
    receiver_id: str = ""
    reference: str = ""
    delays: _NewDelays = Field(default_factory=lambda: _NewDelays(uncalibrated=True))


class _StationsFile(Section):
    version: Literal[1] = 1
    stations: dict[str, _Entry]


def find_setups(sources: Sequence[Path], stations_file: Path | None) -> SetupFinder:
    """From the station folders among the sources, and above all from the stations file."""
    known: dict[str, Callable[[int], Setup]] = {}
    for station in (Station.load(source) for source in sources if is_station(source)):
        for receiver in station.config.observing_receivers:
            for period in station.history(receiver).periods:
                known[station_name(period.setup.marker)] = partial(_of_folder, station, receiver)
    if stations_file:
        for name, entry in read_settings(stations_file, _StationsFile).stations.items():
            known[station_name(name)] = partial(_of_entry, entry)

    def setup_of(name: str, mjd: int) -> Setup:
        if stations_file and name not in known:
            raise DataError(f"{stations_file} has no [stations.{name}].")
        return known[name](mjd) if name in known else Setup()

    return setup_of


def _of_entry(entry: _Entry, _mjd: int) -> Setup:
    facts = FileFacts(entry.lab, entry.lab_code, receiver_id=entry.receiver_id, reference=entry.reference)
    return Setup(entry.position, entry.codes, entry.delays.known.as_delays(entry.delays.uncalibrated), facts)


def _of_folder(station: Station, receiver: str, mjd: int) -> Setup:
    start, end = installed_leap_table().instants([mjd, mjd + 1]).tolist()
    if not (terms := station.history(receiver).steady_terms(start, end - 1)):
        raise DataError(
            "Its set-up or delays changed during the day; 'refsys archive rebuild' follows that track by track."
        )
    section, laboratory = terms.period.setup.receiver, terms.period.setup.laboratory
    reference = "" if section.wiring == "none" else laboratory.reference
    facts = FileFacts(
        laboratory.name, laboratory.code, receiver_id=section.receiver_id, reference=reference, lapsed=terms.lapsed
    )
    delays = replace(terms.delays, cal_id="NA", uncalibrated=True) if terms.lapsed else terms.delays
    return Setup(section.position, section.codes, delays, facts)
