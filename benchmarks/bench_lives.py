"""Seeded lives of a station, ten events each: python benchmarks/bench_lives.py [COUNT [FIRST_SEED [PROCESSES]]]"""

import os
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from measure import Row, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.lives import random_life


def live(scratch: Path, seed: int) -> tuple[int, list[str]]:
    try:
        life = random_life(scratch / str(seed), seed)
        found = life.calibrated_tracks, life.violations
    except Exception as error:  # a command that fails is a violation too
        found = 0, [f"Seed {seed}: {error!r}"]
    shutil.rmtree(scratch / str(seed))
    print(
        f"Life {seed}: {found[0]} calibrated periods, {len(found[1])} violations",
        *found[1][:3],
        sep="\n  ",
        file=sys.stderr,
    )
    return found


def run(scratch: Path, count: int = 200, first: int = 0, processes: int = os.cpu_count() or 1) -> list[Row]:
    with ProcessPoolExecutor(processes) as pool:
        lives = list(pool.map(partial(live, scratch), range(first, first + count)))
    periods, violations = sum(one[0] for one in lives), sum(len(one[1]) for one in lives)
    ours = f"{periods} periods of tracks claim a calibration at the end"
    return [Row(f"{count} lives of ten events", ours, "", f"{violations} violations", "none", not violations)]


if __name__ == "__main__":
    print_table(lambda scratch: run(scratch, *map(int, sys.argv[1:])))
