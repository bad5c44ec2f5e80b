"""The search for steps: how many it finds and invents in seeded records, and its time for a year of 1 s readings."""

import sys
import time
from pathlib import Path

import numpy as np
from measure import Row, print_table

from refsys.core.time import SECOND
from refsys.timing.steps import find_disturbances

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.power_law import NOISES, clean_record, place_for_a_step

RECORDS = 400
YEAR = 31_536_000


def seeded(alpha):
    random, false, found = np.random.default_rng([alpha + 2, 2]), 0, np.zeros(2)
    for _ in range(RECORDS):
        times, values, noise = clean_record(random, alpha)
        false += len(find_disturbances(times, values).steps)
        row = place_for_a_step(random, times)
        for index, size in enumerate((random.uniform(8, 16), 8)):
            stepped = values + random.choice([-1, 1]) * size * noise * (times >= times[row])
            found[index] += any(
                step.time in times[row - 1 : row + 2] for step in find_disturbances(times, stepped).steps
            )
    above, at = 100 * found / RECORDS
    result = f"{above:.1f} % of 8 to 16 times the noise, {at:.1f} % of 8 times; {false} false"
    met = above >= 99 and false < RECORDS / 100
    return Row(f"Steps in {RECORDS} records of {NOISES[alpha]} noise", result, "", "", "99 %; under 4", met)


def year():
    """With a step and an outlier every day, and an hour's gap every month."""
    random, seconds = np.random.default_rng(1), np.arange(YEAR)
    values = np.cumsum(random.normal(0, 1e-11, YEAR) + 1e-8 * (seconds % 86_400 == 40_000))
    values += random.normal(0, 2e-10, YEAR)
    values[20_000::86_400] += 2e-8
    kept = seconds % 2_592_000 > 3600
    times, values, costs = seconds[kept] * SECOND, values[kept], []
    for parts in (10, 1):
        start = time.process_time()
        for part in zip(np.array_split(times, parts), np.array_split(values, parts), strict=True):
            found = find_disturbances(*part)
        costs.append((time.process_time() - start) / parts)
    ratio, right = costs[1] / costs[0], len(found.steps) == len(found.outliers) == 365
    ours = f"{costs[1]:.1f} s; {len(found.steps)} steps and {len(found.outliers)} outliers of 365"
    peer, result = f"a tenth of it, {costs[0]:.2f} s", f"{ratio:.1f} times the time"
    return Row("The search of a year of 1 s readings", ours, peer, result, "about 10 times", ratio < 12 and right)


def run(scratch):
    return [*map(seeded, NOISES), year()]


if __name__ == "__main__":
    print_table(run)
