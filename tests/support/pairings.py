"""A receiver and a counter, through the daemon, against the emulated reference clock."""

import numpy as np

from support.stations import COUNTER, POSITION, refsys_error_ns, scenario

RECEIVERS = ("zed-f9t", "zed-f9p", "m8t", "polarx5tr", "mosaic-t", "oem7", "javad", "rtcm")
COUNTERS = ("53230a", "ticc", "sr620", "53131a", "53131a-print", "cnt91")
ON_EXTERNAL_CLOCK = None
"""In place of a counter."""

_FIRST_TRACK_S = 900
_TRACK_S = 960
_OTHER_CLOCK_NS = -400.0
_DELAYS = {
    "int_dly_ns": {"GPS:C1": 20.0, "GPS:P1": 20.0, "GPS:C2": 17.0, "GPS:P2": 17.0},
    "cab_dly_ns": 100.0,
    "ref_dly_ns": 30.0,
}


def pairing_error_ns(folder, receiver, counter, periods=1):
    """Mean REFSYS − the true clock; for the single-frequency M8T, that of the common view with a second one."""
    clocks = {"a": "reference", "b": "other"} if receiver == "m8t" else {"a": "reference"}
    instruments = {}
    for site, clock in clocks.items():
        instruments[f"rx{site}"] = {
            "model": receiver,
            "cable_delay_ns": 100.0,
            "internal_delay_ns": {"G1": 20, "G2": 17},
        }
        if counter is ON_EXTERNAL_CLOCK:
            instruments[f"rx{site}"] |= {"reference": clock, "reference_delay_ns": 30.0}
        else:
            instruments[f"tic{site}"] = COUNTER | {"model": counter, "start": clock, "stop": f"rx{site}"}
    offsets = {"reference": {"offset_ns": 250.0}, "other": {"offset_ns": _OTHER_CLOCK_NS}}
    with scenario(folder, instruments, clocks=offsets) as lab:
        stations = [lab.station(site, **_tables(site, counter)).start() for site in clocks]
        lab.run(_FIRST_TRACK_S + (periods - 1) * _TRACK_S)
    tracks = [station.tracks("G[ZM]*") for station in stations]
    if len(tracks) == 1:
        return refsys_error_ns(lab, tracks[0])
    keys = [one["start_s"].astype(np.int64) * 100 + one["number"] for one in tracks]
    _, ours, theirs = np.intersect1d(*keys, return_indices=True)
    # Both errors are taken against the first clock, so the true difference of the two remains to be removed.
    difference_ns = refsys_error_ns(lab, tracks[0][ours]) - refsys_error_ns(lab, tracks[1][theirs])
    seconds = np.arange(lab.truth.start, lab.bench.now, 10**10)
    true = lab.truth.clock("reference").phases(seconds) - lab.truth.clock("other").phases(seconds)
    return float(difference_ns - true.mean() * 1e9)


def _tables(site, counter):
    receiver = {"position": POSITION, "delays": _DELAYS}
    if counter is ON_EXTERNAL_CLOCK:
        return {"receivers": {f"rx{site}": receiver | {"wiring": "external-clock"}}}
    # An OEM7 can delay its pulse by no more.
    receiver |= {"wiring": "counter", "counter": f"tic{site}", "counter_start": "reference", "pulse_delay_ns": 2000}
    return {"receivers": {f"rx{site}": receiver}, "counters": {f"tic{site}": {}}}
