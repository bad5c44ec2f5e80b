"""What a station takes over from OpenTTP, and what it stores for itself."""

import shutil

from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.formats.files import read_bytes, write_file
from refsys.station.daemon.alerts._outbox import load_outboxes, outboxes_text
from refsys.station.folder.ledger import DayRecord
from refsys.station.folder.sent import SentRecord
from refsys.station.folder.steering import Memory
from refsys.workflows.ppp.integer_files import read_integers
from refsys.workflows.station.openttp.importing import import_openttp
from support.fuzzing.spoiling import CUT, Parser, file_parser
from support.openttp import CONF
from support.outside import real

_MJD = 60841
_STEERING = """{"version": 1, "standard": "rb", "source": "gnss", "history": {"settings": [[1000, 2e-12, 0.0]]},
"measurements": [[1000, 1.5e-08]], "measured_until": 1000, "corrected_at": 1000, "intent": [2000, 3e-12, 0.0]}"""
_DAY = """{"version": 1, "receiver": "rx", "mjd": 60000, "sources": {"a.ubx": 12}, "final": true, "delays": "ab",
"files": {"cggtts/GZ60.000": "cggtts"}, "warnings": ["none"]}"""
_ALERT = '{"key": "rx", "severity": "warning", "state": "raised", "time": "2024-01-01T00:00:00Z"}'
_ALERTS = f'{{"version": 1, "destinations": {{"mail": {{"firing": {{"rx": {_ALERT}}}, "waiting": [{_ALERT}]}}}}}}'
_SENT = '{"version": 1}\n{"file": "a", "size": 1, "modified_ns": 5, "sha256": "ab", "to": "b", "utc": "2024-01-01"}\n'
_INTEGERS = """{"version": 1, "description": {}, "cycle_s": 3.5e-10, "times": [1000, 2000], "values_ns": [1.5, 2.5],
"sigmas_ns": [0.1, 0.1], "stretches": [{"first": 1000, "last": 2000, "carrier_offset_s": 0.0, "wide_lane_bias": 0.1,
"arcs": [["G01", 1000, 2000, 3, 4, 0.1, 0.1, 0.0, 0.0]]}]}"""


def _day(path):
    record = DayRecord.load(path)
    return [product.path.exists() for product in record.products(path.parent)], record.as_json()


def _alerts(path):
    outboxes = load_outboxes(path, ["mail"])
    outboxes["mail"].follow({"rx": {"severity": "critical"}}, {}, "warning", "now")
    return outboxes_text(outboxes)


def _sent(data, folder):
    write_file(folder / "state" / "delivery" / "bipm.jsonl", data)
    write_file(folder / "a", "a")
    return SentRecord(folder, "bipm").holds("a")


def _import(home, files, days):
    shutil.rmtree(home, ignore_errors=True)
    for name, content in files.items():
        write_file(home / name, content)
    return import_openttp(home / "etc/gpscv.conf", home / "lab", 50.0, None, days)


def _configuration(data, folder):
    return _import(folder / "home", {"etc/gpscv.conf": data}, range(0))


def _logs(data, folder):
    receiver, _, counter = data.partition(CUT)
    files = {"etc/gpscv.conf": CONF, f"raw/{_MJD}.rx": receiver, f"raw/{_MJD}.tic": counter}
    return _import(folder / "home", files, range(_MJD, _MJD + 1))


def _logged():
    """With stamps, and as the receiver sent them."""
    found = messages(UbxFramer().feed(read_bytes(real("captures/ubx/f9t_l2_5min.ubx.gz"), [])[:60_000]))
    frames = [(number, frame(number, payload)) for number, payload in found if number in (0x0215, 0x0D01, 0x0122)][:9]
    lines = [f"{number:04x} 15:06:4{row // 3} {whole[6:].hex()}\n" for row, (number, whole) in enumerate(frames)]
    readings = b"# counter\n15:06:40  3.5012e-06\n15:06:41  -1\n1750000002 3.5109e-06\n"
    return [log + CUT + readings for log in ("".join(lines).encode(), b"".join(whole for _, whole in frames))]


PARSERS = {
    "openttp-configuration": Parser(_configuration, lambda: [CONF.encode()]),
    "openttp-logs": Parser(_logs, _logged),
    "day-record": file_parser(_day, _DAY),
    "alerts": file_parser(_alerts, _ALERTS),
    "sent-record": Parser(_sent, lambda: [_SENT.encode()]),
    "ppp-integers": file_parser(read_integers, _INTEGERS),
    "steering-memory": file_parser(Memory.load, _STEERING),
}
