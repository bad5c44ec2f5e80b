"""How soon a station with ten years of finished days is logging, beside the first release on the same folder.

The days are copies of one that the first release stored, under other dates.
"""

import datetime
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from bench_speed import RELEASE, released
from bench_station import WIRED
from measure import REFSYS, Row, print_table

from refsys.station.folder.ledger import first_setup_fingerprint
from refsys.station.folder.station import Station
from refsys.workflows.station.products._basis import first_delays_fingerprint

DAYS = 3653
FIXTURE = Path(__file__).resolve().parents[1] / "tests" / "station" / "fixtures" / "format-1-moved.zip"
MODEL_DAY = datetime.date(2026, 1, 15)
LABORATORY_FILE = """
[instruments]
rx = { model = "zed-f9t", link = "rx" }
tic = { model = "ticc", link = "tic", start = "reference", stop = "rx" }
"""
STATION_FILE = """
version = 1
laboratory = {{ name = "A", code = "XA" }}
quality.enabled = false
counters.tic = {{ model = "ticc", address = "{ports}/tic" }}
[receivers.rx]
model = "zed-f9t"
address = "{ports}/rx"
wiring = "counter"
counter = "tic"
counter_start = "reference"
pulse_delay_ns = 5000
position = {position}
codes = ["L3P"]
delays.uncalibrated = true
"""


def names_of(day: datetime.date) -> tuple[str, ...]:
    mjd = (day - datetime.date(1858, 11, 17)).days
    return day.isoformat(), day.strftime("_%Y%j"), f"{mjd / 1000:.3f}", str(mjd)


def dated(text: str, day: datetime.date) -> str:
    for old, new in zip(names_of(MODEL_DAY), names_of(day), strict=True):
        text = text.replace(old, new)
    return text


def old_station(folder: Path, model: Path, ports: Path) -> Path:
    files = [path for path in model.rglob("*") if any(name in path.name for name in names_of(MODEL_DAY))]
    today = datetime.datetime.now(datetime.UTC).date()
    for path in files:
        (folder / path.parent.relative_to(model)).mkdir(parents=True, exist_ok=True)
        for age in range(2, DAYS + 2):
            day = today - datetime.timedelta(age)
            copy = folder / dated(str(path.relative_to(model)), day)
            if path.suffix in (".json", ".sha256"):
                copy.write_text(dated(path.read_text(), day))
            else:
                copy.hardlink_to(path)
    (folder / "station.toml").write_text(STATION_FILE.format(ports=ports, position=list(WIRED["position"])))
    # The release makes a day again unless its record has the fingerprints of these settings.
    station = Station.load(folder)
    history, setup = station.history("rx"), first_setup_fingerprint(station.config.receivers["rx"])
    for path in (folder / "state" / "products" / "rx").iterdir():
        record = json.loads(path.read_text())
        path.write_text(
            json.dumps(record | {"setup": setup, "delays": first_delays_fingerprint(history, record["mjd"])})
        )
    return folder


def seconds_to_log(folder: Path, environment: dict[str, str]) -> float:
    """From the start of the process until the receiver has new bytes in the archive."""
    today = datetime.datetime.now(datetime.UTC).date()
    path = folder / "raw" / "rx" / f"rx_{today}.ubx"

    def size() -> int:
        return path.stat().st_size if path.exists() else 0

    before, began = size(), time.perf_counter()
    command = [sys.executable, "-P", "-m", "refsys", "run", folder, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as daemon:
        while daemon.poll() is None and size() <= before:
            time.sleep(0.01)
        took = time.perf_counter() - began
        if daemon.poll() is not None:
            raise RuntimeError("The daemon ended before it logged.")
        daemon.terminate()
        daemon.stdout.read()
    return took


def run(scratch: Path) -> list[Row]:
    shutil.unpack_archive(FIXTURE, scratch)
    (scratch / "laboratory.toml").write_text(LABORATORY_FILE)
    ours, theirs = (old_station(scratch / name, scratch / "a", scratch) for name in ("ours", "peer"))
    release = {"PYTHONPATH": str(released(scratch))}
    emulate = [*REFSYS, "emulate", "--laboratory", scratch / "laboratory.toml"]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE) as laboratory:
        try:
            laboratory.stdout.readline()
            rounds = [(seconds_to_log(ours, {}), seconds_to_log(theirs, release)) for _ in range(4)]
        finally:
            laboratory.terminate()
    # The first round also compiles the release's modules.
    ours_s, peer_s = (min(times) for times in zip(*rounds[1:], strict=True))
    return [
        Row(
            "From the start of a ten-year-old station until it logs",
            f"{ours_s:.2f} s ({rounds[0][0]:.2f} s just after the upgrade)",
            f"refsys {RELEASE} {peer_s:.2f} s",
            f"{ours_s / peer_s:.2f} of its time",
            "no slower",
            ours_s <= peer_s,
        )
    ]


if __name__ == "__main__":
    print_table(run)
