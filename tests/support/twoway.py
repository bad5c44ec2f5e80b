"""Three emulated earth stations under one satellite, and their files."""

import math

import numpy as np

from refsys.core.time import SECOND
from refsys.emulators.twoway.network import TwoWayNetwork
from refsys.formats.settings import check_settings
from refsys.formats.twoway.readings import Readings
from refsys.gnss.geodesy import to_cartesian
from refsys.station.folder.settings.earth_station import EarthStationDescription
from refsys.workflows.links.twoway.reduce import add_to_daily, reduce_session

MJD = 61_055
MIDNIGHT = "2026-01-15T00:00:00Z"
SATELLITE_DEG = -37.55
PLACES = {"a": (52.3, 10.5, 140.0), "b": (40.0, -105.3, 1650.0), "c": (36.5, -6.2, 75.0)}
CLOCKS = {
    "a": {"kind": "maser", "offset_ns": 120.0, "frequency_offset": 1e-13},
    "b": {"kind": "maser", "offset_ns": -3000.0},
    "c": {"kind": "maser", "offset_ns": 41.0, "frequency_offset": -2e-13},
}
DELAYS = {
    "a": {"refdelay_ns": 965.0, "transmit_delay_ns": 410.0, "receive_delay_ns": 650.0},
    "b": {"refdelay_ns": 30.5, "transmit_delay_ns": 780.0, "receive_delay_ns": 505.0},
    "c": {"refdelay_ns": 7100.0, "transmit_delay_ns": 300.0, "receive_delay_ns": 333.0},
}
LISTENS = {"a": ["b", "c", ""], "b": ["a", "", "c"], "c": ["", "a", "b"]}
"""In slots of three minutes, of which the last two are measured."""


def laboratory_tables(satellite=None, **modems):
    """Each keyword adds to the modem of that name, or makes one."""
    usual = {name: {"antenna": name, "clock": name, "listens": LISTENS[name], **DELAYS[name]} for name in PLACES}
    positions = {name: to_cartesian(math.radians(n), math.radians(e), h) for name, (n, e, h) in PLACES.items()}
    return {
        "start": MIDNIGHT,
        "clocks": CLOCKS,
        "antennas": {name: {"position": position} for name, position in positions.items()},
        "twoway": {
            "longitude_deg": SATELLITE_DEG,
            "modems": {name: usual.get(name, {}) | modems.get(name, {}) for name in usual | modems},
            **(satellite or {}),
        },
    }


def station_name(name):
    return f"LAB{name.upper()}01"


def alone(name):
    """The partner's keys for a station whose TX − RX is known."""
    calr_ns = DELAYS[name]["transmit_delay_ns"] - DELAYS[name]["receive_delay_ns"]
    return {"switch": 0, "calibration": 1, "calr_ns": calr_ns}


def station_table(name, partners=None, every_minutes=120, transponder_ns=0.0, site=None, **keys):
    """The [twoway] table. `partners` gives the keys of each, which by default are those of `alone`."""
    partners = partners or {other: alone(name) for other in PLACES if other != name}
    link = {"satellite": "EMULATED", "longitude_deg": SATELLITE_DEG, "uplink_mhz": 14_250.0, "downlink_mhz": 11_950.0}
    usual = {"link": 11, "every_minutes": every_minutes}
    minutes = {other: 1 + 3 * slot for slot, other in enumerate(LISTENS.get(name, ()))}
    return {
        "laboratory": station_name(name)[:4],
        "station": station_name(name),
        "letter": name.upper(),
        **dict(zip(("latitude_deg", "longitude_deg", "height_m"), PLACES[site or name], strict=True)),
        "refdelay_ns": DELAYS.get(name, {}).get("refdelay_ns", 0.0),
        "midpoint": "exact",
        "links": {"11": link | {"transponder_ns": transponder_ns}},
        "calibrations": {"1": {"type": "PORT SS ABS", "mjd": 61_000, "uncertainty_ns": 1.0}},
        "partners": {
            station_name(other): usual | {"letter": other.upper(), "minute": minutes.get(other, 10)} | own
            for other, own in partners.items()
        },
    } | keys


def write_day(laboratory, folder, table, mjd=MJD, modems=None):
    """A daily file, from the modem's pulses with no counter between. `modems` maps letters that differ to modems."""
    description, network = check_settings(table, EarthStationDescription, "test"), laboratory.shared(TwoWayNetwork)
    sessions = []
    for start_s, partner in description.schedule():
        letters = description.letter, description.partners[partner].letter
        ours, theirs = ((modems or {}).get(letter, letter.lower()) for letter in letters)
        count = description.partners[partner].readings
        times = laboratory.leaps.instants(mjd, (start_s + np.arange(count)) * SECOND)
        values = [network.received(ours, theirs, time) - network.transmitted(ours, time) for time in times.tolist()]
        readings = Readings(*letters, mjd, start_s, times, np.array(values), math.nan)
        sessions.append(reduce_session(readings, description))
    return add_to_daily(folder, description, sessions)


def error_ns(laboratory, series, first="a", second="b"):
    true = laboratory.clock(first).phases(series.times) - laboratory.clock(second).phases(series.times)
    return (series.values - true) * 1e9
