"""What the live state of one instrument shows to be wrong."""

from collections.abc import Iterator
from typing import Any, Final

from ....drivers.leeway import remedy as remedy_for
from ....drivers.roles import Configuration
from ...folder.alarms import Problem, duration_text, value_text
from ..context import Context
from ..live import InstrumentState

STATUS_LIFE_S: Final = 120.0
"""An older report of a receiver says nothing about the present."""
_FIRST_DATA_S: Final = 60.0
_PRODUCT_ALARM_S: Final = 3600.0
"""A new day begins with no warnings, and gets them back with its first tracks."""
_PRODUCT_WARNINGS: Final = (
    ("sawtooth correction takes", "sawtooth", "Check counter_start and sawtooth in station.toml against the wiring."),
    (
        "not carry time",
        "no-time-content",
        "Change the receiver's settings. Until then its tracks do not show your clock.",
    ),
    ("UTC parameters", "broadcast-utc", "CGGTTS is not affected. Distrust anything that takes UTC from this system."),
    ("announce a leap second", "leap-announced", "Upgrade the package astropy-iers-data, and restart the station."),
)


def instrument_findings(context: Context, state: InstrumentState) -> Iterator[Problem]:
    name = state.name
    if error := state.write_error or state.sync_error:
        text = f"The data of {name} cannot be archived: {error}."
        yield Problem(f"archive:{name}", "critical", text, "Free some space or mend the disk; memory will not last.")
    yield from state.standing
    if state.paused:
        return
    if not state.connected:
        yield from _outage(context, state)
        return
    if refused := [one for one in (state.configuration or Configuration()).refused if one not in state.doubts]:
        text = f"{name} did not take its settings. {' '.join(refused)}"
        yield Problem(f"settings:{name}", "warning", text, "Check its firmware and options, or correct station.toml.")
    if state.doubts:
        text = f"{name} is logged, but its measurements are in doubt. {' '.join(state.doubts)}"
        remedy = "Check this on the instrument itself, and report it with `refsys device test`."
        yield Problem(f"doubt:{name}", "critical", text, remedy, 20)
    if state.pulse_missing:
        text = f"{name} answers, but a pulse is missing at one of its inputs."
        yield Problem(f"no-pulse:{name}", "critical", text, "Check both 1 PPS cables and the trigger levels.", 20)
    if state.role == "receiver":
        yield from _reception(context, state)
        yield from _processing(state)
    if state.telemetry:
        yield from _telemetry(context, state)


def fresh_status(context: Context, state: InstrumentState) -> dict[str, Any]:
    return {field: one.value for field, one in state.status.items() if context.clock.age_s(one.stamp) <= STATUS_LIFE_S}


def _outage(context: Context, state: InstrumentState) -> Iterator[Problem]:
    begun = state.begun or context.live.started
    silent_s = context.clock.age_s(state.last_data or begun)
    if state.outage or min(silent_s, context.clock.age_s(begun)) > _FIRST_DATA_S:
        cause = state.outage.value if state.outage else ""
        yield Problem(
            f"no-data:{state.name}",
            "warning" if state.role == "sensor" else "critical",
            f"No data from {state.name} for {duration_text(silent_s)}. {cause}".rstrip(),
            f"{state.outage_remedy or remedy_for(None)} The station reconnects by itself.",
            raise_after_s=20 if state.last_data else 4,  # one that was never heard is no blip
        )


def _reception(context: Context, state: InstrumentState) -> Iterator[Problem]:
    name, config, status = state.name, context.station.config, fresh_status(context, state)
    if (antenna := status.get("antenna", "ok")) != "ok":
        text = f"{name} reports {'an open' if antenna == 'open' else 'a short'} circuit at its antenna."
        yield Problem(f"antenna:{name}", "critical", text, "Check the antenna's cable, connectors and splitter.", 10)
    if status.get("jammed"):
        remedy = "Look for a new transmitter or a faulty amplifier near the antenna."
        yield Problem(f"jamming:{name}", "warning", f"{name} reports jamming.", remedy, 20, 300)
    if state.missing_signals:
        text = f"{name} tracks satellites, but none gives {' or '.join(state.missing_signals)}."
        remedy = (
            "Check that the antenna and any filter pass that band, and the receiver's signals and options. "
            'If one frequency is meant, say so with codes = ["L1C"].'
        )
        yield Problem(f"signals:{name}", "critical", text, remedy)
    fewest = config.health.fewest_satellites
    if (satellites := status.get("satellites", fewest)) < fewest:
        text = f"{name} uses {satellites} satellites, fewer than {fewest}."
        remedy = "Check the antenna, its view of the sky, snow and interference."
        yield Problem(f"few-satellites:{name}", "warning" if satellites else "critical", text, remedy, 60, 120)
    elif status.get("time_valid") is False:
        remedy = "A cold start takes some minutes. If it lasts, check the antenna and the position."
        yield Problem(f"no-time:{name}", "critical", f"{name} has no valid time.", remedy, 120)
    if status.get("external_clock") is False and config.receivers[name].wiring == "external-clock":
        text = f"{name} is not running on the reference clock, so it gives no tracks."
        yield Problem(f"no-reference:{name}", "critical", text, "Check its 10 MHz and 1 PPS inputs.", 20)


def _processing(state: InstrumentState) -> Iterator[Problem]:
    name = state.name
    if state.line_overloaded:
        text = f"{name} sends more than its line can carry."
        yield Problem(f"line-speed:{name}", "warning", text, "Raise baud, or turn some of its messages off.", 0, 300)
    for warning in state.product_warnings:
        for words, key, remedy in _PRODUCT_WARNINGS:
            if words in warning:
                yield Problem(f"{key}:{name}", "warning", f"{name}: {warning}", remedy, 0, _PRODUCT_ALARM_S)


def _telemetry(context: Context, state: InstrumentState) -> Iterator[Problem]:
    assert state.telemetry
    name, telemetry, settings = state.name, state.telemetry.value, context.station.config.health
    if telemetry.locked is False:
        text = " ".join((f"{name} is not locked.", *telemetry.alarms))
        yield Problem(f"unlocked:{name}", "critical", text, "Unless it is warming up, check its supply and inputs.")
    elif telemetry.alarms:
        text = f"{name} reports: {' '.join(telemetry.alarms)}"
        yield Problem(f"instrument-alarm:{name}", "warning", text, "Look it up in the instrument's manual.", 0, 120)
    room = {"temperature": settings.room_c} if state.role == "sensor" else {}
    for quantity, (low, high) in (room | settings.limits.get(name, {})).items():
        if (reading := telemetry.values.get(quantity)) and not low <= reading.value <= high:
            text = f"The {quantity} of {name} is {value_text(*reading)}, outside {low:g} to {high:g}."
            if quantity in room:
                yield Problem(f"room-temperature:{name}", "warning", text, "Check the air conditioning.", 0, 600)
            else:
                remedy = "Check the instrument, or change the limits under [health]."
                yield Problem(f"limit:{name}.{quantity}", "warning", text, remedy, 0, 600)
