"""A hub of 20 and of 200 stations, each with a year of GPS and Galileo files, with its real worker and its page."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from measure import DATA, Row, print_table

from refsys.core.host import Host
from refsys.core.time import gps_day
from refsys.core.utc import installed_leap_table
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.cggtts.writer import format_cggtts
from refsys.station.daemon.daemon import Daemon
from refsys.station.daemon.hub import Hub
from refsys.station.folder.alarms import utc_text
from refsys.station.folder.station import Station


def write_day(folders, kind, mjd, lacking=0):
    """A real day under another date. The members' files are one on the disk, which the hub cannot know."""
    day = read_cggtts(DATA / "cggtts" / "cepnt-netr9" / f"{kind}ZTF0160.302")
    day.tracks["mjd"] = mjd
    tracks = day.tracks[day.tracks["start_s"] <= sorted(set(day.tracks["start_s"]))[-1 - lacking]]
    paths = [folder / f"{kind}ZTF01{mjd / 1000:.3f}" for folder in folders]
    for path in paths:
        path.unlink(missing_ok=True)
    paths[0].write_text(format_cggtts(day.header, tracks))
    for path in paths[1:]:
        path.hardlink_to(paths[0])


def usage(worker):
    """The CPU seconds and peak MB of the daemon and its worker together."""
    cpu_s = memory_mb = 0
    for process in (Path("/proc/self"), Path(f"/proc/{worker.pid}")):
        cpu_s += sum(map(int, (process / "stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")
        memory_mb += int((process / "status").read_text().partition("VmHWM:")[2].split()[0]) / 1000
    return cpu_s, memory_mb


def measure(folder, count):
    now = installed_leap_table().from_posix(time.time_ns())
    members, yesterday = [folder / "members" / f"m{number:03d}" / "cggtts" for number in range(count)], gps_day(now) - 1
    for member in members:
        member.mkdir(parents=True)
        status = {"version": 1, "laboratory": "LAB", "status": "ok", "time": utc_text(now), "alarms": []}
        (member.parent / "status.json").write_text(json.dumps(status))
    for mjd in range(yesterday - 364, yesterday + 1):
        for kind in "GE":
            write_day(members, kind, mjd, 3 * (mjd == yesterday))
    (folder / "station.toml").write_text(
        'version = 1\n[laboratory]\nname = "Hub"\ncode = "XX"\n[hub]\nreference = "m000"'
    )
    station = Station.load(folder)
    station.state.mkdir()
    hub, before_s = Hub(Daemon(station, Host()).context, station.config.hub), time.process_time()
    hub.round()
    worker, rounds_s = hub._worker._process, []
    first_s = usage(worker)[0] - before_s
    for lacking in (2, 1, 0, None):
        for kind in "" if lacking is None else "GE":
            write_day(members, kind, yesterday, lacking)
        before_s = usage(worker)[0]
        hub.round()
        rounds_s.append(usage(worker)[0] - before_s)
    assert all(len(one.offset) > 2800 and not one.faults for one in hub.network.members.values())
    before_s = time.process_time()
    hub.page("", {"span": "5w", "a": "m001", "b": "m002"})
    page_s = time.process_time() - before_s
    print(json.dumps([first_s, sum(rounds_s[:3]) / 3, rounds_s[3], page_s, usage(worker)[1]]))


def run(scratch):
    small, large = (
        json.loads(subprocess.check_output([sys.executable, __file__, scratch / str(count), str(count)]))
        for count in (20, 200)
    )
    first_s, round_s, idle_s, page_s, memory_mb = large
    others = f"{idle_s:.1f} s with nothing new, {first_s:.0f} s at the start"
    share = small[1] / round_s
    return [
        Row(
            "A hub of 200 stations: a round of new tracks",
            f"{round_s:.1f} s of CPU, {memory_mb:.0f} MB",
            "",
            others,
            "10 s, 500 MB",
            round_s < 10 and memory_mb < 500,
        ),
        Row("Its page, for the first time", f"{page_s:.2f} s of CPU", "", "", "1 s", page_s < 1),
        Row(
            "The same round with 20 stations",
            f"{small[1]:.2f} s of CPU",
            "",
            f"{share:.2f} of that work",
            "about 0.1",
            share < 0.13,
        ),
    ]


if __name__ == "__main__":
    measure(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else print_table(run)
