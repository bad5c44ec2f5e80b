"""Tells health and the status page how old each receiver's calibration is, and what is wrong with it."""

from collections.abc import Callable, Sequence

from ...core.errors import ConfigError
from ...formats.delay_values import moment_of
from ..folder.alarms import Problem
from ..folder.delay_record import RECORD_NAME
from ..folder.station import Station
from .service import Panel, Service


class CalibrationWatch(Service):
    def __init__(self, station: Station, now: Callable[[], int]) -> None:
        self._station = station
        self._now = now

    def problems(self) -> Sequence[Problem]:
        try:
            record, now = self._station.record, self._now()
        except ConfigError as error:
            remedy = f"Mend {RECORD_NAME}. Logging goes on, but no tracks are made until then."
            return [Problem("delay-record", "critical", str(error), remedy)]
        config = self._station.config
        problems = [
            Problem(
                f"delay-record-name:{name}",
                "warning",
                f"{RECORD_NAME} has delays for '{name}', which station.toml does not list, so they are not applied.",
                "If the receiver was renamed, enter its delays under the new name. If it is gone, ignore this.",
            )
            for name in dict.fromkeys(entry.instrument for entry in record.entries if entry.per_code)
            if name not in config.receivers and not all(record.in_force(other) for other in config.observing_receivers)
        ]
        for name in config.observing_receivers:
            if faults := self._station.present(name).delay_faults(now):
                text = f"{name} is logged as uncalibrated: {'; '.join(faults)}."
                remedy = (
                    "Correct it in station.toml and reload, or enter the right value with 'refsys calibrate apply'."
                )
                problems.append(Problem(f"delay-value:{name}", "warning", text, remedy))
            if overdue := {code: one for code, one in record.calibrations(name, now).items() if one.due < now}:
                oldest = min(overdue.values(), key=lambda entry: entry.due)
                text = (
                    f"The calibration of {name} ({', '.join(overdue)}) was due on {moment_of(oldest.due).date()}; "
                    f"age adds {oldest.ageing_ns(now):.1f} ns to its uncertainty."
                )
                remedy = "Calibrate it again, and enter the result with 'refsys calibrate apply'."
                problems.append(Problem(f"calibration-overdue:{name}", "warning", text, remedy))
        return problems

    def panels(self) -> Sequence[Panel]:
        try:
            record, now = self._station.record, self._now()
        except ConfigError:
            return ()
        rows = [
            (
                name,
                code,
                f"{one.form} DLY {one.per_code[code].value:.2f} ns",
                one.cal_id,
                f"{moment_of(one.due).date()}",
            )
            for name in self._station.config.observing_receivers
            for code, one in record.calibrations(name, now).items()
        ]
        return [Panel("Calibration", ("Receiver", "Code", "Delay", "CAL_ID", "Due"), rows)] if rows else ()
