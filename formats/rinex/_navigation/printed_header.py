"""The corrections in the header of a navigation file that we write."""

from collections.abc import Iterator

from ....core.navigation import IonosphereModel, Navigation, TimeOffset
from ....core.time import BEIDOU_FIRST_WEEK, DAY, GPS_EPOCH_MJD, GPS_MINUS_BEIDOU, HOUR, SECOND, WEEK, to_calendar
from ....core.utc import installed_leap_table
from .._text.header import header_line
from .layout import IONOSPHERE_NAMES, TIME_OFFSET_LABEL


def correction_lines(navigation: Navigation, systems: str, middle: int, version_2: bool) -> Iterator[str]:
    """A header has room for one model of each kind: that nearest to `middle`, the instant that readers assume."""
    models = {model.system: model for model in sorted(navigation.ionosphere, key=lambda m: -abs(m.time - middle))}
    offsets = {one.scales: one for one in sorted(navigation.time_offsets, key=lambda o: -abs(o.reference - middle))}
    for system in systems:
        if system in models and system in IONOSPHERE_NAMES:
            yield from _ionosphere(models[system], version_2)
    if not version_2:
        yield from (_time_offset(offsets[scales]) for scales in sorted(offsets))
    elif systems == "G" and (offset := offsets.get("GPUT")):
        week, time = divmod(offset.reference, WEEK)
        yield header_line(
            f"   {offset.a0:19.12E}{offset.a1:19.12E}{time // SECOND:9d}{week:9d}", "DELTA-UTC: A0,A1,T,W"
        )
    elif systems == "R" and (offset := offsets.get("GLUT")):
        date = "".join(f"{part:6d}" for part in to_calendar(offset.reference)[:3])
        yield header_line(f"{date}   {offset.a0:19.12E}", "CORR TO SYSTEM TIME")
    yield header_line(_leap_seconds(navigation, middle)[: 6 if version_2 else None], "LEAP SECONDS")


def _ionosphere(model: IonosphereModel, version_2: bool) -> Iterator[str]:
    alpha, beta = ("".join(f"{value:12.4E}" for value in model.coefficients[at : at + 4]) for at in (0, 4))
    if version_2:
        yield from (header_line(f"  {alpha}", "ION ALPHA"), header_line(f"  {beta}", "ION BETA"))
    elif model.system == "E":
        yield header_line(f"GAL  {alpha}{0:12.4E}", "IONOSPHERIC CORR")
    else:
        # BeiDou's model differs by hour and satellite, so RINEX wants both, the hour as a letter.
        hour = chr(ord("A") + (model.time - GPS_MINUS_BEIDOU) % DAY // HOUR)
        mark = f"{hour} {model.number:02d}".removesuffix(" 00") if model.system == "C" else ""
        for half, values in (("A", alpha), ("B", beta)):
            yield header_line(f"{IONOSPHERE_NAMES[model.system]}{half} {values} {mark}", "IONOSPHERIC CORR")


def _time_offset(offset: TimeOffset) -> str:
    origin = BEIDOU_FIRST_WEEK * WEEK + GPS_MINUS_BEIDOU if offset.scales.startswith("BD") else 0
    week, time = (0, 0) if offset.scales.startswith("GL") else divmod(offset.reference - origin, WEEK)
    content = f"{offset.scales:4} {offset.a0:17.10E}{offset.a1:16.9E}{time // SECOND:7d}{week:5d} {offset.source:5}"
    return header_line(content, TIME_OFFSET_LABEL)


def _leap_seconds(navigation: Navigation, middle: int) -> str:
    for leap in navigation.leaps:
        if leap.effective_mjd is not None:
            week, day = divmod(leap.effective_mjd - 1 - GPS_EPOCH_MJD, 7)
            return f"{leap.current_s:6d}{leap.future_s:6d}{week:6d}{day + 1:6d}"
    known = navigation.leaps[-1].current_s if navigation.leaps else installed_leap_table().gps_minus_utc_at(middle)
    return f"{int(known):6d}"
