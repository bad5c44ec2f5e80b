"""The daemon: a simulated week with faults, its pace, ten times the instruments, and its cost in real time.

It takes about half an hour. To run some parts, name them: bench_station.py pace week real_time kills demo
"""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from measure import REFSYS, Row, print_table

from refsys.core.time import SECOND
from refsys.emulators.sky.description import AntennaDescription
from refsys.scenarios.kit import Scenario

CLOCKS = {"reference": {"offset_ns": 250.0}, "rubidium": {"kind": "rubidium"}}
WIRED = {
    "wiring": "counter",
    "counter_start": "reference",
    "pulse_delay_ns": 5000,
    "position": AntennaDescription().position,
    "delays": {"uncalibrated": True},
}
FAULTS = [
    *(
        (kind, name)
        for kind in ("silence", "garbage", "cut_frame", "unplug", "reset")
        for name in ("rx0", "tic0", "rb0")
    ),
    *((kind, "rx0") for kind in ("open_antenna", "jamming", "loss_of_lock", "lost_pulse")),
]

LABORATORY_FILE = """
[sky]
systems = "GERC"
[instruments]
rx = { model = "zed-f9t", link = "rx" }
tic = { model = "ticc", link = "tic", start = "reference", stop = "rx" }
rb = { model = "prs10", link = "rb", clock = "device" }
"""
STATION_FILE = """
version = 1
laboratory = {{ name = "BENCH", code = "BE" }}
counters.tic = {{ model = "ticc", address = "{folder}/tic" }}
standards.rb = {{ model = "prs10", address = "{folder}/rb" }}
[receivers.rx]
model = "zed-f9t"
address = "{folder}/rx"
wiring = "counter"
counter = "tic"
counter_start = "reference"
pulse_delay_ns = 5000
position = {position}
delays.uncalibrated = true
"""


def resident_mb(process="self") -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_s(process) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def simulate(folder: Path, hours: int, sets: int, faults_an_hour: int) -> dict:
    """Each set is a GPS receiver, its counter and a standard. The emulators share the process, and count too."""
    instruments, tables = {}, {"receivers": {}, "counters": {}, "standards": {}}
    for index in range(sets):
        receiver, counter, standard = f"rx{index}", f"tic{index}", f"rb{index}"
        instruments[receiver] = {"model": "zed-f9t", "cable_delay_ns": 0, "internal_delay_ns": {"G1": 0, "G2": 0}}
        instruments[counter] = {"model": "ticc", "start": "reference", "stop": receiver}
        instruments[standard] = {"model": "prs10", "clock": "rubidium"}
        tables["receivers"][receiver] = WIRED | {"counter": counter, "receiver_id": f"{index:02d}"}
        tables["counters"][counter], tables["standards"][standard] = {}, {}
    chance, memory, handles = random.Random(1), [], []
    before_mb, began, began_cpu = resident_mb(), time.perf_counter(), time.process_time()
    with Scenario(
        folder, instruments=instruments, clocks=CLOCKS, sky={"systems": "G"}, start="2026-01-15T02:00"
    ) as lab:
        station = lab.station("a", **tables).start()
        for _ in range(hours):
            for kind, target in chance.sample(FAULTS, faults_an_hour):
                lab.inject(kind, target, at_s=chance.uniform(60, 3000), duration_s=chance.uniform(2, 90))
            lab.run(3600)
            memory.append(resident_mb())
            handles.append(len(list(Path("/proc/self/fd").iterdir())))
    wall_s, used_s = time.perf_counter() - began, time.process_time() - began_cpu
    tracks = station.tracks()
    middles = lab.truth.leaps.instants(tracks["mjd"], (tracks["start_s"].astype(np.int64) + 390) * SECOND)
    return {
        "pace": hours * 3600 / wall_s,
        "cpu_pace": hours * 3600 / used_s,
        "added_mb": max(memory) - before_mb,
        "daily_mb": [max(memory[hour : hour + 24]) for hour in range(0, hours, 24)],
        "daily_handles": [max(handles[hour : hour + 24]) for hour in range(0, hours, 24)],
        "tracks": len(tracks),
        "error_ns": float((tracks["refsys"] - lab.truth.clock("reference").phases(middles)).mean() * 1e9),
        "outages": len(station.told("outage")),
        "failures": station.told("failure"),
    }


def simulated(folder: Path, hours: int, sets: int = 1, faults_an_hour: int = 0) -> dict:
    """In a process of its own."""
    command = [sys.executable, __file__, str(folder), str(hours), str(sets), str(faults_an_hour)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, env=environment).stdout)


def week(scratch: Path) -> list[Row]:
    found = simulated(scratch / "week", 7 * 24, faults_an_hour=1)
    memory, handles = found["daily_mb"], found["daily_handles"]
    outcome = f"{found['outages']} outages, {found['tracks']} tracks, mean error {found['error_ns']:+.2f} ns"
    return [
        Row(
            "Seven simulated days with a fault each hour",
            outcome,
            "real time",
            f"{found['pace']:.0f} times ({found['cpu_pace']:.0f} by CPU time)",
            "500 times",
            found["pace"] >= 500 and abs(found["error_ns"]) < 0.5 and not found["failures"],
        ),
        Row(
            "Memory and file handles on day 7",
            f"{memory[-1]:.0f} MB, {handles[-1]} handles",
            f"day 2: {memory[1]:.0f} MB, {handles[1]} handles",
            f"{memory[-1] / memory[1]:.2f} of the memory",
            "flat",
            memory[-1] < 1.05 * memory[1] and handles[-1] <= handles[1],
        ),
    ]


def pace(scratch: Path) -> list[Row]:
    one, ten = (simulated(scratch / f"sets-{sets}", 2, sets) for sets in (1, 10))
    time_ratio, memory_ratio = one["cpu_pace"] / ten["cpu_pace"], ten["added_mb"] / one["added_mb"]
    return [
        Row(
            "An emulated GPS receiver, counter and standard through drivers and daemon",
            f"{7200 / one['pace']:.1f} s for two hours",
            "real time",
            f"{one['pace']:.0f} times ({one['cpu_pace']:.0f} by CPU time)",
            "1000 times",
            one["pace"] >= 1000,
        ),
        Row(
            "Ten times the instruments",
            f"{7200 / ten['cpu_pace']:.1f} s, {ten['added_mb']:.0f} MB",
            f"three instruments {7200 / one['cpu_pace']:.1f} s, {one['added_mb']:.0f} MB",
            f"{time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory",
            "10 times or less",
            max(time_ratio, memory_ratio) <= 10 and not ten["failures"],
        ),
    ]


def real_time(scratch: Path) -> list[Row]:
    (scratch / "laboratory.toml").write_text(LABORATORY_FILE)
    (scratch / "station.toml").write_text(STATION_FILE.format(folder=scratch, position=list(WIRED["position"])))
    emulate = [*REFSYS, "emulate", "--laboratory", scratch / "laboratory.toml"]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE) as laboratory:
        laboratory.stdout.readline()
        with subprocess.Popen([*REFSYS, "run", scratch, "--json"], stdout=subprocess.PIPE) as daemon:
            try:
                time.sleep(40)
                before_s = cpu_s(daemon.pid)
                time.sleep(120)
                share, memory = (cpu_s(daemon.pid) - before_s) / 120, resident_mb(daemon.pid)
            finally:
                daemon.terminate()
                report = daemon.stdout.read()
                laboratory.terminate()
    logged = all(one["bytes"] and not one["outages"] for one in json.loads(report)["instruments"].values())
    work = "The logging process in real time: four constellations at 1 Hz, a counter, a standard"
    ours = f"{share:.2%} of a core, {memory:.0f} MB"
    return [Row(work, ours, "", ours, "under 0.3 % and 80 MB", logged and share < 0.003 and memory < 80)]


def kills(scratch: Path) -> list[Row]:
    script = Path(__file__).resolve().parents[1] / "tests" / "support" / "kills.py"
    done = subprocess.run([sys.executable, "-P", script, scratch / "kills", "200"], stdout=subprocess.PIPE, check=True)
    found = json.loads(done.stdout)
    ours = f"{found['bytes']} bytes and {found['products']} products checked"
    return [Row("200 kills with SIGKILL", ours, "", f"{len(found['faults'])} faults", "none", not found["faults"])]


def demo(scratch: Path) -> list[Row]:
    errors_ns, times_s = [], []
    for seed in range(8):
        began = time.perf_counter()
        command = [*REFSYS, "demo", "--out", scratch / "demo", "--seed", str(seed), "--json"]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        times_s.append(time.perf_counter() - began)
        errors_ns.append(found["measured_ns"] - found["true_ns"])
    worst_ns, time_s = max(map(abs, errors_ns)), min(times_s)
    ours = f"errors from {min(errors_ns):+.2f} to {max(errors_ns):+.2f} ns"
    met, times = worst_ns < 0.5 and time_s < 60, found["simulated_s"] / time_s
    whole = "The whole demo: two stations with GPS and Galileo, and their report"
    return [
        Row("`refsys demo` with 8 seeds", ours, "", f"{worst_ns:.2f} ns, {time_s:.0f} s", "0.5 ns, 60 s", met),
        Row(whole, f"{time_s:.1f} s for three hours", "real time", f"{times:.0f} times", "1000 times", times >= 1000),
    ]


def run(scratch: Path) -> list[Row]:
    return [*pace(scratch), *week(scratch), *real_time(scratch), *kills(scratch), *demo(scratch)]


if __name__ == "__main__":
    if sys.argv[-1].isdigit():
        print(json.dumps(simulate(Path(sys.argv[1]), *map(int, sys.argv[2:]))))
    else:
        print_table(*[globals()[name] for name in sys.argv[1:]] or [run])
