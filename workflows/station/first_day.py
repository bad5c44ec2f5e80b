"""Setting up a station: a configuration to start from, and a check of it."""

import os
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from ...core.errors import ConfigError, RefsysError
from ...core.host import Host
from ...core.utc import installed_leap_table
from ...drivers.transports.addresses import address_fault
from ...formats.files import write_file
from ...station.folder.delay_record import RECORD_NAME
from ...station.folder.layout import CONFIG_NAME
from ...station.folder.settings.instruments import InstrumentSection
from ...station.folder.setup.periods import FOR_EVER
from ...station.folder.station import Station
from ._found import with_found_instruments


class NewStation(NamedTuple):
    path: Path
    """Of its station.toml."""
    instruments: Mapping[str, InstrumentSection]
    """Those that were found."""
    warnings: list[str]


def create_station_from(
    folder: Path,
    addresses: Sequence[str],
    user: str | None = None,
    password_env: str | None = None,
    password_file: Path | None = None,
    host: Host | None = None,
) -> NewStation:
    """Write station.toml with a table for the instrument at each address. If one is not found, nothing is written."""
    path = folder / CONFIG_NAME
    if path.exists():
        raise RefsysError(f"{path} exists already, and is left as it is.")
    text = files(__package__).joinpath("templates", CONFIG_NAME).read_text("utf-8")
    made = NewStation(path, {}, [])
    if addresses:
        text = with_found_instruments(text, addresses, user, password_env, password_file, host, made.warnings)
        made = made._replace(instruments=Station.parse(folder, text).config.instruments)
    write_file(path, text)
    for name in ("raw", "rinex", "cggtts"):
        (folder / name).mkdir(exist_ok=True)
    return made


def check_addresses(station: Station) -> None:
    """Not part of reading station.toml, so that a mistyped address stops no other instrument, and no reprocessing."""
    faults = [
        f"{station.folder / CONFIG_NAME}: the address of {name}: {fault}"
        for name, section in station.config.instruments.items()
        if name not in station.config.file_receivers and (fault := address_fault(section.address))
    ]
    if faults:
        raise ConfigError("\n".join(faults))


def station_warnings(station: Station) -> list[str]:
    """What is allowed but will limit the station. No instrument is opened.

    A ConfigError for a delay that cannot be one, although the daemon would log with it.
    """
    now = installed_leap_table().from_posix(Host().posix_ns())
    for name in station.config.observing_receivers:
        if faults := station.present(name).delay_faults(now) or station.present(name).delay_faults(FOR_EVER):
            raise ConfigError(
                f"{station.folder}: of the delays of {name}, {'; '.join(faults)}. Correct that in {CONFIG_NAME}, or "
                f"by a new entry in {RECORD_NAME}. A station that is started with it logs as uncalibrated."
            )
    warnings = station.standing_warnings(now)
    for name, section in station.config.instruments.items():
        if name in station.config.file_receivers:
            if "://" not in section.address and not (station.folder / section.address).is_dir():
                warnings.append(f"{name}: there is no folder {section.address}; make it, or mount it.")
        elif not re.search("://|::", section.address) and not Path(section.address).exists():
            warnings.append(f"{name}: there is no port {section.address} at present.")
    for name, destination in (station.config.delivery.to if station.config.delivery else {}).items():
        if destination.folder and not (station.folder / os.path.expandvars(destination.folder)).is_dir():
            warnings.append(f"delivery to {name}: there is no folder {destination.folder}; make it, or mount it.")
    for name in dict.fromkeys(entry.instrument for entry in station.record.entries):
        if name not in station.config.instruments and station.record.in_force(name):
            warnings.append(f"{RECORD_NAME} has entries for '{name}', which {CONFIG_NAME} does not list.")
    return warnings
