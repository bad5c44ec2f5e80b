"""Measurements of a signal that a decoder does not know are counted and named."""

from refsys.core.time import MILLISECOND, WEEK, from_calendar
from refsys.drivers.receivers.javad import frames as greis
from refsys.drivers.receivers.novatel import frames as oem
from refsys.drivers.receivers.novatel import layouts
from support import sbf
from support.geodetic import decode, emulated_stream

NOW = from_calendar(2026, 1, 6)


def counted(output):
    return {what.removeprefix("measurements of ").partition(",")[0]: count for what, count in output.left_out.items()}


def test_sbf_counts_them_and_knows_l1cb():
    unknown, l1cb = sbf.master(type=31, info=(60 - 32) << 3), sbf.master(svid=184, type=31, info=(38 - 32) << 3)
    output = sbf.decode(sbf.measurement(NOW, sbf.master(), unknown, l1cb, sbf.master(type=1 << 5)))
    assert counted(output) == {"SBF signal 60": 1, "an auxiliary antenna": 1}
    assert "C1E" in output.observations.systems["J"].values
    assert not sbf.decode(sbf.capture("x5_12s")).left_out


def test_novatel_counts_them():
    locked = layouts.CODE_LOCKED | layouts.PHASE_LOCKED
    blocks = [
        layouts.RANGE_BLOCK.pack(prn=3, range_m=2e7, tracking=locked | n << layouts.SIGNAL_SHIFT) for n in (0, 30)
    ]
    header = {"time_status": layouts.FINE, "week": NOW // WEEK, "ms": NOW % WEEK // MILLISECOND}
    output = decode("oem7", oem.frame(layouts.Log.RANGE, (2).to_bytes(4, "little") + b"".join(blocks), **header))
    assert counted(output) == {"GPS signal type 30": 1}
    assert len(output.observations) == 1


def test_greis_counts_them():
    data, _ = emulated_stream("javad", 3, tables={"sky": {"systems": "G"}}, signals=["G1C"])
    messages = [(one.name, one.body) for one in greis.GreisFramer().feed(data)]
    renamed = b"".join(greis.message(name, b"\xfe" + body[1:] if name == b"SI" else body) for name, body in messages)
    assert not decode("javad", data).left_out
    assert counted(decode("javad", renamed)) == {"satellite index 254": 3}
