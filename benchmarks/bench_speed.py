"""The five targets of speed, each beside its peer: python benchmarks/bench_speed.py [days captures cggtts year station]

The peer of the emulated station is the first release. It is taken from git, or from the checkout that
REFSYS_RELEASED names.
"""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import bench_cggtts
import bench_convert
import bench_links
from measure import DATA, Row, in_turn, print_table

RELEASE = "bd3822a"
HERE = Path(__file__).resolve().parent
STATION_HOURS, STATION_ROUNDS = 4, 3


def days(scratch: Path) -> list[Row]:
    return [bench_convert.ublox(scratch)[0], *bench_convert.septentrio(scratch)]


def captures(scratch: Path) -> list[Row]:
    hour, half_hour = scratch / "hour.ubx", scratch / "half_hour.ubx"
    hour.write_bytes(gzip.decompress(bench_convert.CAPTURE.read_bytes()))
    shutil.copy(DATA / "captures/ubx/f9p_obs_30min.ubx", half_hour)
    works = {hour: "The real u-blox hour", half_hour: "A real ZED-F9P half hour"}
    return [bench_convert.beside_convbin(work, path, rounds=7, most=1.5) for path, work in works.items()]


def cggtts(scratch: Path) -> list[Row]:
    return bench_cggtts.run(scratch)[:1]


def year(scratch: Path) -> list[Row]:
    return bench_links.run(scratch)[:2]


def released(scratch: Path) -> Path:
    """A folder from which `import refsys` gives the release."""
    package = scratch / "release" / "refsys"
    package.parent.mkdir()
    if given := os.environ.get("REFSYS_RELEASED"):
        package.symlink_to(Path(given).resolve())
        return package.parent
    archive = subprocess.run(["git", "-C", HERE.parent, "archive", RELEASE], stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This checkout lacks commit {RELEASE}; set REFSYS_RELEASED to a checkout of it.")
    package.mkdir()
    subprocess.run(["tar", "-x", "-C", package], input=archive.stdout, check=True)
    return package.parent


def station(scratch: Path) -> list[Row]:
    python = ["env", "OPENBLAS_NUM_THREADS=1", sys.executable]
    old_python = [python[0], f"PYTHONPATH={released(scratch)}", *python[1:]]
    where = subprocess.run([*old_python, "-P", "-c", "import refsys; print(refsys.__file__)"], capture_output=True)
    if str(scratch) not in where.stdout.decode():
        raise RuntimeError(f"The release was not imported, but {where.stdout!r}.")
    rounds = []
    for turn in range(STATION_ROUNDS):
        commands = (
            [*start, HERE / "bench_station.py", scratch / f"{name}-{turn}", STATION_HOURS, 1, 0]
            for name, start in (("ours", python), ("peer", old_python))
        )
        rounds.append(in_turn(*commands, rounds=1))
    ours, peer = (min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*rounds, strict=True))
    gain = peer.cpu_s / ours.cpu_s
    return [
        Row(
            f"{STATION_HOURS} hours of an emulated GPS receiver, counter and standard through drivers and daemon",
            f"{ours.cpu_s:.1f} s of CPU, {ours.memory_mb:.0f} MB",
            f"refsys {RELEASE} {peer.cpu_s:.1f} s, {peer.memory_mb:.0f} MB",
            f"{gain:.2f} times as fast ({peer.wall_s / ours.wall_s:.2f} by the clock)",
            "twice as fast, in the same memory",
            gain >= 2 and ours.memory_mb < 1.1 * peer.memory_mb,
        )
    ]


if __name__ == "__main__":
    print_table(*[globals()[name] for name in sys.argv[1:]] or [days, captures, cggtts, year, station])
