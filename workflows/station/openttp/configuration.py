"""From OpenTTP's gpscv.conf to station.toml. docs/reference/openttp.md says which key becomes which."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Final

from ....core.errors import ConfigError, DataError
from ....formats.openttp.configuration import Configuration
from ....formats.toml_text import toml_text
from ....station.folder.layout import CONFIG_NAME
from ....station.folder.settings.instruments import is_on_earth
from ....station.folder.station import Station
from ._delays import read_outputs

# By what the manufacturer and model, or the logger's name, hold.
_RECEIVERS: Final = {
    "u-?blox.*f9t": "zed-f9t",
    "u-?blox.*f9p": "zed-f9p",
    "u-?blox.*8": "m8t",
    "javad|topcon": "javad",
    "trimble.*360": "smt360",
    "septentrio.*mosaic": "mosaic-t",
    "septentrio.*polarx ?5": "polarx5tr",
}
_COUNTERS: Final = {"53230": "53230a", "cnt9": "cnt91", "5313": "53131a", "ticc": "ticc"}
_ON_EXTERNAL_CLOCK: Final = ("mosaic-t", "polarx5tr")
_LOGGERS_BAUDS: Final = {"zed-f9t": 115_200, "zed-f9p": 460_800}
"""Those at which ublox9log.py opens a port, unless it is told another."""
UBLOX_MODELS: Final = ("zed-f9t", "zed-f9p", "m8t")

_Table = dict[str, object]


def station_text(conf: Configuration, folder: Path, receiver_cable_ns: float, warnings: list[str]) -> str:
    """A valid station.toml, headed by what its owner must check."""
    tables = {
        "version": 1,
        "laboratory": _laboratory(conf, warnings),
        **_instruments(conf, receiver_cable_ns, warnings),
    }
    if (oscillator := conf.text("Reference", "oscillator")).lower() == "prs10":
        address = _address(conf, "Reference", "STANDARD", warnings)
        tables["standards"] = {"reference": {"model": "prs10", "address": address}}
    elif oscillator:
        port = conf.text("Reference", "port") or "PORT"
        warnings.append(
            f"The reference oscillator {oscillator!r} is not carried over, so it is no longer watched. "
            f"`refsys device find {port}` tells whether there is a driver for it."
        )
    if conf.has("onewiretemp"):
        tables["sensors"] = _thermometer(conf, warnings)
    notes = "".join(f"# Check: {''.join(filter(str.isprintable, warning))}\n" for warning in warnings)
    text = f"# From OpenTTP's gpscv.conf. After each edit: refsys check FOLDER.\n{notes}{toml_text(tables)}"
    try:
        Station.parse(folder, text)
    except ConfigError as error:
        # The file and its line numbers do not exist, so only the keys are named.
        causes = re.sub(rf"{re.escape(str(folder / CONFIG_NAME))}(, line \d+)?: ", "", str(error))
        raise DataError.at(conf.path, None, f"it gives no valid station, and nothing was written.\n{causes}") from None
    return text


def pulse_delay_ns(conf: Configuration, receiver_cable_ns: float) -> float:
    """How late the receiver's pulse was. A receiver makes up for a cable by sending its pulse early."""
    return conf.required_number("Receiver", "pps offset") - receiver_cable_ns


def counter_start(conf: Configuration) -> str:
    return "receiver" if conf.flag("Counter", "flip sign") else "reference"


def receiver_model(conf: Configuration) -> str | None:
    return _known(_RECEIVERS, f"{conf.text('Receiver', 'manufacturer')} {conf.text('Receiver', 'model')}")


def _laboratory(conf: Configuration, warnings: list[str]) -> _Table:
    if not (name := conf.text("CGGTTS", "lab") or conf.text("RINEX", "agency")):
        warnings.append("The laboratory is not named; set name.")
    if not (code := conf.text("CGGTTS", "lab id")):
        warnings.append("There is no lab id; set code to the BIPM's two letters for the laboratory.")
    country = conf.text("RINEX", "v3 name")[6:]
    return {
        "name": name or "MYLAB",
        "code": code or "XX",
        "reference": conf.text("CGGTTS", "reference"),
        "country": country if re.fullmatch("[A-Za-z]{3}", country) else None,
    }


def _instruments(conf: Configuration, receiver_cable_ns: float, warnings: list[str]) -> _Table:
    model = receiver_model(conf)
    marker = conf.text("RINEX", "v3 name")[:4] or conf.text("Antenna", "marker name")
    receiver: _Table = {
        "model": model or "zed-f9t",
        "address": _address(conf, "Receiver", "RECEIVER", warnings),
        "baud": _baud(conf, model),
        "position": _position(conf, warnings),
        "receiver_id": conf.text("CGGTTS", "receiver id") or None,
        "marker": marker if re.fullmatch("[A-Za-z0-9]{4}", marker) else None,
        "antenna_type": conf.text("Antenna", "antenna type"),
        "antenna_serial": conf.text("Antenna", "antenna number"),
        "rinex": {"version": "2.11"} if conf.text("RINEX", "version").startswith("2") else None,
    }
    if model:
        outputs = read_outputs(conf, receiver_cable_ns, warnings)
        receiver |= {"codes": outputs.codes or None, "delays": outputs.delays}
    else:
        receiver["delays"] = {"uncalibrated": True}
        warnings.append(
            f"There is no driver for the receiver {conf.text('Receiver', 'model')!r}. Set model to that of its "
            "successor, and calibrate: the delays are not carried over."
        )
    if model in _ON_EXTERNAL_CLOCK:
        return {"receivers": {"gnss": receiver | {"wiring": "external-clock"}}}
    receiver |= {"wiring": "counter", "counter": "tic", "counter_start": counter_start(conf)}
    receiver["pulse_delay_ns"] = pulse_delay_ns(conf, receiver_cable_ns)
    return {"receivers": {"gnss": receiver}, "counters": {"tic": _counter(conf, warnings)}}


def _counter(conf: Configuration, warnings: list[str]) -> _Table:
    logger = conf.text("Counter", "logger")
    if not (model := _known(_COUNTERS, logger.rpartition("/")[2])):
        warnings.append(
            f"There is no driver for the counter of the logger {logger!r}. Its logs can be imported; to go on "
            "logging, set model and address to another counter's, and calibrate again."
        )
        return {"model": "ticc", "address": "/dev/serial/by-id/YOUR-COUNTER"}
    if model == "ticc":
        return {"model": model, "address": _address(conf, "Counter", "COUNTER", warnings)}
    warnings.append(
        "Give the counter's address, such as a VISA resource, and under start and stop the trigger levels and "
        "impedances of its file of commands: the calibration holds only with those."
    )
    return {"model": model, "address": "/dev/serial/by-id/YOUR-COUNTER"}


def _position(conf: Configuration, warnings: list[str]) -> list[float] | None:
    if not any(conf.text("Antenna", axis) for axis in "xyz"):
        return None
    if any(conf.number("Antenna", f"delta {axis}") for axis in "hen"):
        warnings.append(
            "The antenna's delta H, E and N are not carried over: X, Y and Z are taken as its phase centre."
        )
    position = [conf.required_number("Antenna", axis) for axis in "xyz"]
    if is_on_earth(position):
        return position
    warnings.append("The antenna's X, Y and Z are not on the Earth's surface, and are left out; set position.")
    return None


def _baud(conf: Configuration, model: str | None) -> int | None:
    if (baud := conf.number("Receiver", "baud rate")) is not None:
        if not (baud.is_integer() and baud > 0):
            raise conf.error("Receiver", "baud rate", "is no line speed")
        return int(baud)
    return None if "ACM" in conf.text("Receiver", "port") else _LOGGERS_BAUDS.get(model or "")


def _thermometer(conf: Configuration, warnings: list[str]) -> _Table | None:
    """OpenTTP knows one sensor, by the last digits of its serial number."""
    if found := re.fullmatch("(?:28-)?([0-9a-f]{7,12})", conf.text("onewiretemp", "gpsdo").lower()):
        warnings.append("The 1-wire sensor is taken as the room's; if it sits on the oscillator, widen room_c.")
        return {"onewire": {"model": "1-wire", "address": f"/sys/bus/w1/devices/28-{found[1]:0>12}/w1_slave"}}
    warnings.append("[onewiretemp] gives no sensor's serial number, so no thermometer is carried over.")
    return None


def _address(conf: Configuration, section: str, what: str, warnings: list[str]) -> str:
    port = conf.text(section, "port")
    if port.startswith(("/", "tty")):
        return port if port.startswith("/") else f"/dev/{port}"
    warnings.append(f"[{section}] names no serial port; give the {what.lower()}'s address.")
    return f"/dev/serial/by-id/YOUR-{what}"


def _known(models: Mapping[str, str], text: str) -> str | None:
    return next((model for pattern, model in models.items() if re.search(pattern, text, re.IGNORECASE)), None)
