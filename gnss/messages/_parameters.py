"""Ionosphere models, offsets between time scales and leap seconds: to and from the fields of a message."""

from collections.abc import Iterator
from typing import Final, TypeAlias

from ...core.navigation import SYSTEM_SCALES, IonosphereModel, LeapAnnouncement, Navigation, TimeOffset
from ...core.satellites import satellite_name
from ...core.time import DAY, SECOND, WEEK, day_start, gps_day
from ._fields import Fields
from ._format import MessageFormat, Pages, Reception, Values

Parameter: TypeAlias = IonosphereModel | TimeOffset | LeapAnnouncement

_LAST_LEAP_MJD: Final = 57_754  # with none announced, satellites go on sending the date of an old one


def decode_parameters(form: MessageFormat, page: int, pages: Pages, reception: Reception) -> Iterator[Parameter]:
    """Those that stand on this page."""
    if form.ionosphere and (values := _read(form.ionosphere, page, pages)) and any(values.values()):
        yield IonosphereModel(reception.system, tuple(map(float, values.values())), reception.time, reception.number)
    for fields, other in ((form.utc, "UT"), (form.to_gps, "GP")):
        # Galileo sets every bit of an offset that it does not know, which gives a time beyond the week.
        if not fields or not (values := _read(fields, page, pages)) or values.get("reference_s", 0) * SECOND >= WEEK:
            continue
        if "leap_s" in values:
            if not any(values.values()):
                continue
            yield _decode_leap(form, fields, values, reception.time)
        yield TimeOffset(
            SYSTEM_SCALES[reception.system] + other,
            float(values["a0"]),
            float(values.get("a1", 0)),
            _reference(form, fields, values, reception.time),
            satellite_name(reception.system, reception.number),
        )


def encode_parameters(
    form: MessageFormat, system: str, parameters: Navigation, leap: LeapAnnouncement, now: int
) -> Iterator[dict[int, int]]:
    """The pages' bits. An offset that is not given is sent as zero."""
    models = [model for model in parameters.ionosphere if model.system == system]
    if form.ionosphere and models:
        yield form.ionosphere.write(dict(zip(form.ionosphere.lengths, models[-1].coefficients, strict=False)))
    offsets = {offset.scales: offset for offset in parameters.time_offsets}
    for fields, other in ((form.utc, "UT"), (form.to_gps, "GP")):
        if fields:
            offset = offsets.get(SYSTEM_SCALES[system] + other, TimeOffset("", 0.0, 0.0, now // DAY * DAY))
            week, seconds = form.week_and_seconds(offset.reference)
            values = {"a0": offset.a0, "a1": offset.a1, "reference_week": week, "reference_s": seconds}
            yield fields.write(values | _encode_leap(form, leap))


def _read(fields: Fields, page: int, pages: Pages) -> Values | None:
    return fields.read(pages) if page in fields.masks else None


def _reference(form: MessageFormat, fields: Fields, values: Values, now: int) -> int:
    if "reference_week" in values:
        return form.instant(values["reference_week"], fields.lengths["reference_week"], values["reference_s"], now)
    # BeiDou's rate counts from the start of its week. GLONASS sends a constant for the day.
    period = WEEK if "a1" in values else DAY
    return (now - form.lag) // period * period + form.lag


def _decode_leap(form: MessageFormat, fields: Fields, values: Values, now: int) -> LeapAnnouncement:
    current, future = (int(values[name]) + form.lag // SECOND for name in ("leap_s", "future_leap_s"))
    if current == future:
        return LeapAnnouncement(current, future)
    sunday = gps_day(form.instant(values["leap_week"], fields.lengths["leap_week"], 0, now))
    return LeapAnnouncement(current, future, sunday + int(values["leap_day"]) - form.first_day + 1)


def _encode_leap(form: MessageFormat, leap: LeapAnnouncement) -> Values:
    week, day = divmod(day_start((leap.effective_mjd or _LAST_LEAP_MJD) - 1) // DAY, 7)
    return {
        "leap_s": leap.current_s - form.lag // SECOND,
        "future_leap_s": leap.future_s - form.lag // SECOND,
        "leap_week": week - form.first_week,
        "leap_day": day + form.first_day,
    }
