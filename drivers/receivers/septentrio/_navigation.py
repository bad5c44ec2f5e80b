"""The ephemerides and other parameters that a Septentrio receiver decodes itself."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Final

from ....core.constants import SEMICIRCLE
from ....core.time import BEIDOU_FIRST_WEEK, DAY, GPS_MINUS_BEIDOU, SECOND, WEEK, nearest_in_cycle
from ....gnss.messages.catalogue import beidou_kind
from ..decoded import GALILEO_SOURCES, DecodedNavigation, accuracy_m, vectors, week_times
from ..layout import Layout
from . import layouts
from .layouts import Block

_ANGLES: Final = ("m0", "delta_n", "i0", "i_dot", "omega0", "omega_dot", "omega")
_FIT_S: Final = {"G": (14_400.0, 21_600.0), "J": (7200.0, 14_400.0)}
_GLONASS_STRINGS: Final = 8 * SECOND
_NOT_FOR_RANGING: Final = 15

_Reader = Callable[[DecodedNavigation, Any, str, int, int], None]


def read_block(navigation: DecodedNavigation, number: int, body: bytes, time: int) -> None:
    """`time` is when the last bit was received. It resolves the truncated weeks."""
    system, layout, read = BLOCKS[number]
    fields = layout.unpack(body)
    sender = layouts.SATELLITES.get(fields.svid)
    # A group delay is unknown in a message that does not carry it. Any other missing number spoils the record.
    missing = {name for name, value in fields._asdict().items() if not layouts.usable(value)}
    if sender and sender[0] == system and missing <= {"tgd", "tgd2"}:
        read(navigation, fields._replace(**dict.fromkeys(missing, 0.0)), system, sender[1], time)


def _kepler(fields: Any, number: int, time: int, lag: int = 0) -> dict[str, Any]:
    values: dict[str, Any] = fields._asdict()
    # A block is stamped with its own reception, which lies within hours of toe.
    times = week_times(fields.toe, fields.toc, time, lag) | {"transmitted": time}
    return values | times | {name: values[name] * SEMICIRCLE for name in _ANGLES} | {"number": number}


def _gps(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    if fields.iode == fields.iode3:
        fit_s = _FIT_S[system][fields.long_fit != 0]
        own = {"message": "LNAV", "accuracy": accuracy_m(system, fields.ura), "fit_interval": fit_s}
        navigation.add_ephemeris(system, _kepler(fields, number, time) | own)


def _beidou(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    own = {"message": beidou_kind(number).name, "accuracy": accuracy_m(system, fields.ura)}
    navigation.add_ephemeris(system, _kepler(fields, number, time, GPS_MINUS_BEIDOU) | own)


def _galileo(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    # A nibble for each signal. Its lowest bit says that the other three are known.
    e1, e5b, e5a = ((fields.signal_health >> at + 1 & 7) * (fields.signal_health >> at & 1) for at in (0, 4, 8))
    if fields.source == layouts.GAL_INAV:
        message, health, sisa = "INAV", e5b << 6 | e1, fields.sisa_e5b
    elif fields.source == layouts.GAL_FNAV:
        message, health, sisa = "FNAV", e5a << 3, fields.sisa_e5a
    else:
        return
    own = {"message": message, "health": health, "sources": GALILEO_SOURCES[message], "iodc": fields.iode}
    navigation.add_ephemeris(system, _kepler(fields, number, time) | own | {"accuracy": accuracy_m(system, sisa)})


def _glonass(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    toe = nearest_in_cycle(fields.toe * SECOND, WEEK, time)
    own = {
        "number": number,
        "toe": toe,
        # RINEX wants the start of the frame. Frames begin every 30 s of UTC, as does the reference epoch.
        "transmitted": time - _GLONASS_STRINGS - (time - _GLONASS_STRINGS - toe) % (30 * SECOND),
        "af0": -fields.tau,
        "af1": fields.gamma,
        "health": fields.health >> 2 & 1,
        "channel": fields.frequency - layouts.GLONASS_CHANNEL_OFFSET,
        "age_days": fields.age_days,
    }
    navigation.add_ephemeris(system, own | vectors(fields, 1000.0))


def _sbas(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    own = {
        "number": number,
        "toe": nearest_in_cycle(fields.toe * SECOND, DAY, time),
        "transmitted": time,
        "health": fields.ura == _NOT_FOR_RANGING,
        "accuracy": accuracy_m(system, fields.ura),
    }
    navigation.add_ephemeris(system, fields._asdict() | own | vectors(fields))


def _ionosphere(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    navigation.add_ionosphere(system, fields[fields._fields.index("a0") :], time, number)


def _utc(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    utc = fields._asdict() | {"week": fields.reference_week, "seconds": fields.reference_s}
    navigation.add_utc("GAUT" if system == "E" else "GPUT", SimpleNamespace(**utc), time)


def _beidou_utc(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    """Its rate counts from the start of its week, and its days from 0."""
    lag_s = GPS_MINUS_BEIDOU // SECOND
    utc = fields._asdict() | {
        "week": (time - GPS_MINUS_BEIDOU) // WEEK,
        "seconds": lag_s,
        "leap_s": fields.leap_s + lag_s,
        "future_leap_s": fields.future_leap_s + lag_s,
        "leap_week": fields.leap_week + BEIDOU_FIRST_WEEK,
        "leap_day": fields.leap_day + 1,
    }
    navigation.add_utc("BDUT", SimpleNamespace(**utc), time)


def _galileo_to_gps(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    navigation.add_offset("GAGP", fields.a0, fields.a1, fields.reference_week, fields.reference_s, time)


def _glonass_time(navigation: DecodedNavigation, fields: Any, system: str, number: int, time: int) -> None:
    week, midnight = divmod(time - time % DAY, WEEK)
    for scales, tau in (("GLUT", fields.tau_c), ("GLGP", fields.tau_gps)):
        navigation.add_offset(scales, 0.0 - tau, 0.0, week, midnight // SECOND, time)


BLOCKS: Final[dict[int, tuple[str, Layout, _Reader]]] = {
    Block.GPSNav: ("G", layouts.GPS_NAV, _gps),
    Block.GPSIon: ("G", layouts.KLOBUCHAR, _ionosphere),
    Block.GPSUtc: ("G", layouts.UTC, _utc),
    Block.QZSNav: ("J", layouts.GPS_NAV, _gps),
    Block.GALNav: ("E", layouts.GAL_NAV, _galileo),
    Block.GALIon: ("E", layouts.GAL_ION, _ionosphere),
    Block.GALUtc: ("E", layouts.UTC, _utc),
    Block.GALGstGps: ("E", layouts.GAL_TO_GPS, _galileo_to_gps),
    Block.BDSNav: ("C", layouts.BDS_NAV, _beidou),
    Block.BDSIon: ("C", layouts.KLOBUCHAR, _ionosphere),
    Block.BDSUtc: ("C", layouts.BDS_UTC, _beidou_utc),
    Block.GLONav: ("R", layouts.GLO_NAV, _glonass),
    Block.GLOTime: ("R", layouts.GLO_TIME, _glonass_time),
    Block.GEONav: ("S", layouts.GEO_NAV, _sbas),
}
