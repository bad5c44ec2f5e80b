"""From one-second files to the daily file. The daemon and the command share this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

from pydantic import ConfigDict

from ....core.display import readable
from ....core.errors import DataError
from ....core.time import SECOND, date_of_mjd, seconds_between
from ....core.utc import installed_leap_table
from ....formats.settings import Section, read_settings
from ....formats.twoway.reader import read_daily
from ....formats.twoway.readings import NAME, Readings, read_readings
from ....formats.twoway.records import NO_CALIBRATION, CalibrationEntry, EarthStation, Header, SatelliteLink, Session
from ....formats.twoway.writer import daily_name, write_daily
from ....station.folder.layout import config_path
from ....station.folder.settings.earth_station import EarthStationDescription
from ....timing.twoway.fit import fit_session
from ..sources import condensed
from .files import files_of

_LEAST_SHARE: Final = 50 / 120
_WEATHER_RANGES: Final = {"TMP": (-90, 90), "HUM": (0, 100), "PRES": (300, 1200)}


@readable
@dataclass
class Reduction:
    files: list[Path] = field(default_factory=list)
    sessions: int = 0
    left_out: int = 0
    warnings: list[str] = field(default_factory=list)


def reduce_files(sources: Sequence[Path], description: EarthStationDescription, folder: Path) -> Reduction:
    """Each source is a one-second file, a pattern or a folder."""
    result, days = Reduction(), dict[int, list[Session]]()
    for path in dict.fromkeys(path for source in sources for path in files_of(source, NAME, "one-second")):
        try:
            session = _reduce_file(path, description, result.warnings)
            days.setdefault(session.mjd, []).append(session)
        except DataError as error:
            result.warnings.append(str(error))
            result.left_out += 1
    result.warnings = condensed(result.warnings)
    if not days:
        raise DataError(" ".join(["No session could be reduced.", *result.warnings[:4]]))
    for _, sessions in sorted(days.items()):
        result.files.append(add_to_daily(folder, description, sessions))
        result.sessions += len(sessions)
    return result


def reduce_session(readings: Readings, description: EarthStationDescription) -> Session:
    """REFDELAY is that of the readings, where they state it. A DataError continues "The session was left out: "."""
    remote = _partner_of(readings, description)
    partner = description.partners[remote]
    length_s = partner.readings - 1
    middle_s = length_s / 2 if description.midpoint == "exact" else math.ceil(length_s / 2)
    start = int(installed_leap_table().instants(readings.mjd, readings.start_s * SECOND))
    offsets_s = seconds_between(start, readings.times)
    within = (offsets_s >= 0) & (offsets_s <= length_s)
    fit = fit_session(offsets_s[within] - middle_s, readings.values_s[within], round(_LEAST_SHARE * partner.readings))
    weather = (
        value if low <= (value := readings.weather.get(key, math.nan)) <= high else math.nan
        for key, (low, high) in _WEATHER_RANGES.items()
    )
    return Session(
        description.station,
        remote,
        partner.link,
        readings.mjd,
        readings.start_s,
        length_s,
        fit.value_s,
        fit.rms_s * 1e9,
        fit.used,
        fit.span_s,
        description.refdelay_ns / 1e9 if math.isnan(readings.refdelay_s) else readings.refdelay_s,
        _or_nan(description.rsig_ns),
        NO_CALIBRATION if partner.calibration is None else partner.calibration,
        partner.switch,
        _or_nan(partner.calr_ns),
        _or_nan(partner.esdvar_ns),
        _or_nan(partner.esig_ns),
        *weather,
    )


def add_to_daily(folder: Path, description: EarthStationDescription, sessions: Sequence[Session]) -> Path:
    """The sessions are of one day. The file's other lines stay, and so does what its header says about them."""
    path = folder / daily_name(description.laboratory, sessions[0].mjd)
    header, earlier = _header(description, sessions[0].mjd), list[Session]()
    if path.exists():
        old = read_daily(path)
        if old.problems:
            raise DataError(f"{old.problems[0]} Mend or move the file: rewriting it would lose that line.")
        earlier = list(old.sessions.values())
        header = replace(
            header,
            stations={**old.header.stations, **header.stations},
            links={**old.header.links, **header.links},
            calibrations={**old.header.calibrations, **header.calibrations},
        )
    lines = {(line.local, line.remote, line.mjd, line.start_s): line for line in (*earlier, *sessions)}
    write_daily(path, header, lines.values())
    return path


def _reduce_file(path: Path, description: EarthStationDescription, warnings: list[str]) -> Session:
    readings = read_readings(path, warnings)
    try:
        session = reduce_session(readings, description)
    except DataError as error:
        raise DataError.at(path, None, f"the session was left out: {error}") from None
    if abs(session.refdelay_s * 1e9 - description.refdelay_ns) > 0.001:
        warnings.append(f"{path}: its own REFDELAY of {session.refdelay_s * 1e9:.3f} ns was used, not refdelay_ns.")
    return session


def _partner_of(readings: Readings, description: EarthStationDescription) -> str:
    if readings.local.upper() != description.letter.upper():
        raise DataError(f"it was made at station {readings.local}, and {description.station} is {description.letter}.")
    for name, partner in description.partners.items():
        if partner.letter.upper() == readings.remote.upper():
            return name
    raise DataError(f"no partner has the letter {readings.remote}.")


def _header(description: EarthStationDescription, mjd: int) -> Header:
    links = {
        number: SatelliteLink(
            link.satellite,
            link.longitude_deg,
            _or_nan(link.transponder_ns),
            link.downlink_mhz,
            link.uplink_mhz,
            _or_nan(link.bandwidth_mhz),
        )
        for number, link in description.links.items()
    }
    return Header(
        description.laboratory,
        str(description.revised or date_of_mjd(mjd)),
        {description.station: EarthStation(description.latitude_deg, description.longitude_deg, description.height_m)},
        description.frame,
        links,
        {n: CalibrationEntry(one.type, one.mjd, one.uncertainty_ns) for n, one in description.calibrations.items()},
        description.monitored,
        description.modem,
        description.comments,
    )


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


class _AnyFile(Section):
    model_config = ConfigDict(extra="ignore")

    twoway: EarthStationDescription


def read_description(path: Path) -> EarthStationDescription:
    """From a station's folder, its station.toml, or any TOML file with a [twoway] table."""
    return read_settings(config_path(path) if path.is_dir() else path, _AnyFile).twoway
