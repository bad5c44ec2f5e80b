"""The disk, the computer's clock and the leap-second table."""

from collections.abc import Iterator
from typing import Final

from ....core.time import SECOND, date_of_mjd, gps_day
from ....core.utc import installed_leap_table
from ...folder.alarms import Problem, duration_text, utc_text
from ...folder.archive.journal import Stamp
from ..context import Context
from ._instrument_checks import STATUS_LIFE_S

_LEAP_NOTICE_DAYS: Final = 42
_RENEW_TABLE: Final = "Upgrade the package astropy-iers-data, and restart the station. Logging goes on meanwhile."
_USUAL_LATENCY_S: Final = 0.5


def station_findings(context: Context, now: Stamp) -> Iterator[Problem]:
    if context.clock.is_sure(now):
        yield from _leap_table(context, now)
    elif not context.clock.awaits_gnss(now):
        text = (
            f"The computer's date, {utc_text(now.instant)}, is far from the last sure one, and nothing vouches "
            "for it. Logging goes on; sealing, deleting, steering and scheduled records wait."
        )
        remedy = "Check its NTP service, or the receiver. A date that runs on for a day without a step is accepted."
        yield Problem("date-in-doubt", "warning", text, remedy)
    error = host_clock_error(context)
    if error and abs(error[0]) > context.station.config.health.host_clock_s:
        size, side = duration_text(abs(error[0])), "ahead of" if error[0] > 0 else "behind"
        text = f"The computer's clock is {size} {side} the receiver's."
        remedy = "Check its NTP service. Files follow GNSS time, unless the receiver has its week wrong."
        yield Problem("host-clock", "warning", text, remedy, 60)


def disk_findings(context: Context, was_low: bool) -> Iterator[Problem]:
    if context.live.is_stalled(context.clock.stamp()):
        text = "The archive's disk does not answer. The data wait in memory as long as there is room."
        yield Problem(
            "disk-stalled", "critical", text, "Check the disk, or the network share. Do not restart the station."
        )
    limit = context.station.config.archive.warn_free_mb * 1e6
    if context.live.free_bytes is not None and context.live.free_bytes < limit * (1.1 if was_low else 1.0):
        yield Problem(
            "disk",
            "critical" if context.live.free_bytes < limit / 10 else "warning",
            f"Only {context.live.free_bytes / 1e6:.0f} MB are free on the archive's disk.",
            "Move old days elsewhere, or set keep_days under [archive].",
        )


def host_clock_error(context: Context) -> tuple[float, Stamp] | None:
    """The computer's clock − UTC in seconds, good to a second, and when that was seen."""
    for state in context.instruments.values():
        if (mark := state.gnss_time) and context.clock.age_s(mark.stamp) < STATUS_LIFE_S:
            late_ns = mark.stamp.posix_ns - installed_leap_table().to_posix(mark.value)
            return late_ns / SECOND - _USUAL_LATENCY_S, mark.stamp
    return None


def _leap_table(context: Context, now: Stamp) -> Iterator[Problem]:
    table, instant = installed_leap_table(), now.instant
    if (days_left := table.expires_mjd - gps_day(instant)) <= _LEAP_NOTICE_DAYS:
        text = f"The leap-second table {'expires' if days_left > 0 else 'expired'} on {date_of_mjd(table.expires_mjd)}."
        yield Problem("leap-table", "warning", text, _RENEW_TABLE)
    listed = int(table.gps_minus_utc_at(instant))
    for name, state in context.instruments.items():
        told = state.utc_offset.value if state.utc_offset and state.connected else None
        if told and told.source == "broadcast" and told.gps_minus_utc_s != listed:
            text = f"{name} has GPS − UTC = {told.gps_minus_utc_s} s from the satellites; the table has {listed} s."
            yield Problem(f"leap-mismatch:{name}", "warning", text, _RENEW_TABLE, 120)
