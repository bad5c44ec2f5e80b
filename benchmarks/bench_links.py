"""A year of two stations' CGGTTS through `refsys compare`, beside a plain script that only splits the lines."""

import sys
import time
from dataclasses import replace
from pathlib import Path

from measure import DATA, REFSYS, Row, in_turn, print_table

from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.cggtts.writer import format_cggtts
from refsys.timing.links._epochs import epoch_means, epoch_sigmas
from refsys.timing.links.frequency import estimate_frequency
from refsys.workflows.links._ends import describe_link
from refsys.workflows.links.compare import DEFAULTS, compare_stations
from refsys.workflows.links.days import Days
from refsys.workflows.links.sources import TrackFiles

# What a laboratory's own script does: no checksums, filters, outliers or uncertainty.
PLAIN_SCRIPT = """
import pathlib, statistics, sys
def read(folder):
    lines = (line for path in pathlib.Path(folder).iterdir() for line in path.read_text().splitlines()[19:])
    return {(f[0], f[2], f[3], f[-2]): int(f[9]) for f in map(str.split, lines)}
a, b = read(sys.argv[1]), read(sys.argv[2])
print(statistics.fmean(a[key] - b[key] for key in a if key in b))
"""


def write_year(source: Path, folder: Path) -> None:
    """A real day, repeated under 365 dates."""
    folder.mkdir(exist_ok=True)
    day = read_cggtts(source)
    for mjd in range(60_310, 60_675):
        day.tracks["mjd"] = mjd
        text = format_cggtts(replace(day.header, comments=()), day.tracks)
        (folder / f"{source.name[:6]}{mjd / 1000:.3f}").write_text(text)


def run(scratch: Path) -> list[Row]:
    rows, folders = [], [scratch / "1", scratch / "2"]
    for work, pattern in (("GPS", "GZTF0{}60.302"), ("GPS and Galileo", "EZTF0{}60.302")):
        for folder in folders:
            write_year(DATA / "cggtts" / "cepnt-netr9" / pattern.format(folder.name), folder)
        ours, plain = in_turn([*REFSYS, "compare", *folders], [sys.executable, "-c", PLAIN_SCRIPT, *folders])
        rows.append(
            Row(
                f"Compare a year of two stations, {work}",
                f"{ours.cpu_s:.2f} s of CPU, {ours.memory_mb:.0f} MB",
                f"plain script {plain.cpu_s:.2f} s, {plain.memory_mb:.0f} MB",
                f"{ours.cpu_s / plain.cpu_s:.2f} of its time",
                "no slower",
                ours.cpu_s <= plain.cpu_s,
            )
        )
    checks_s = cost_of_checks(folders)
    share = checks_s / (ours.cpu_s - checks_s)
    work = "Steps, outliers, likeness and uncertainties of that year"
    rest = f"the rest of the command {ours.cpu_s - checks_s:.2f} s"
    return [*rows, Row(work, f"{checks_s:.2f} s of CPU", rest, f"adds {share:.0%}", "under 15 %", share < 0.15)]


def cost_of_checks(folders: list[Path]) -> float:
    ends = [TrackFiles([folder], Days()) for folder in folders]
    pairs = [tuple(end.signal(signal) for end in ends) for signal in ends[0].signals]
    link = compare_stations(*ends, DEFAULTS).link
    start = time.process_time()
    describe_link(pairs, "common view", "as-written", "AB")
    epoch_sigmas(link.samples, epoch_means(link.samples))
    estimate_frequency(link.series, link.disturbances)
    return time.process_time() - start


if __name__ == "__main__":
    print_table(run)
