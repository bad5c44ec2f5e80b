"""What a person states for a calibration, checked: where the data are, delays, and dates."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from ..core.delays import Delays
from ..core.errors import ConfigError, UsageError
from ..formats.delay_values import as_utc, instant_of
from ..formats.settings import Section, check_settings
from ..station.folder.layout import is_station, station_and_receiver
from .pair.sources import ReceiverSource
from .station import station_source

Stated: TypeAlias = Delays | Mapping[str, Any] | None
"""`Delays`, or a table with the keys of station.toml, which can also give uncertainties."""
Moment: TypeAlias = str | datetime.date

_Model = TypeVar("_Model", bound=Section)


def open_source(paths: Sequence[Path], receiver: str | None) -> ReceiverSource:
    """A station folder brings its record of delays."""
    if len(paths) == 1 and receiver is None and (named := station_and_receiver(paths[0])):
        paths, receiver = named[:1], named[1]
    if len(paths) == 1 and is_station(paths[0]):
        return station_source(paths[0], receiver)
    if receiver is not None:
        raise UsageError(f"{paths[0]} is not a station folder, so it has no receiver '{receiver}'.")
    return ReceiverSource(paths)


def checked(model: type[_Model], **given: Any) -> _Model:
    """Options as the table that a file would have."""
    try:
        return check_settings({key: value for key, value in given.items() if value is not None}, model, "The options")
    except ConfigError as error:
        raise UsageError(str(error)) from None


def delay_keys(delays: Stated) -> dict[str, Any]:
    if isinstance(delays, Delays):
        if delays.glonass_channel_ns:
            raise UsageError("Delays by GLONASS channel cannot be stated here; apply the result that found them.")
        per_code = {f"{delays.form.lower()}_dly_ns": dict(delays.per_code_ns) or None}
        delays = per_code | {"cab_dly_ns": delays.cable_ns, "ref_dly_ns": delays.reference_ns}
    return {key: value for key, value in (delays or {}).items() if value is not None}


def instant(moment: Moment | None, option: str) -> int | None:
    try:
        return None if moment is None else instant_of(as_utc(moment))
    except ValueError as error:
        raise UsageError(f"{option}: {error}.") from None


def dated(moment: Moment) -> Moment:
    """Checked, and with "now" replaced."""
    if isinstance(moment, str) and moment.strip().lower() == "now":
        return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    instant(moment, "--from")
    return moment
