"""A year of readings at 1 s, from the file to its values, beside numpy's loadtxt, which knows the layout."""

import sys

import numpy as np
from measure import Row, in_turn, print_table

OURS = "import pathlib, sys; from refsys.workflows.samples import read_samples; read_samples(pathlib.Path(sys.argv[1]))"
NUMPY = "import numpy, sys; numpy.loadtxt(sys.argv[1], skiprows=1)"


def write_year(path, *, with_times):
    day = [f"{value:.6e}\n" for value in np.random.default_rng(1).normal(1e-7, 1e-10, 86_400)]
    rests = [f"{second / 86_400:.8f} "[1:] + line for second, line in enumerate(day)]
    with path.open("w") as file:
        file.write("mjd phase_s\n" if with_times else "phase_s\n")
        for mjd in map(str, range(60_000, 60_365)):
            file.write(mjd + mjd.join(rests) if with_times else "".join(day))


def run(scratch):
    rows = []
    for work, with_times in (("A year of 1 s readings", False), ("The same with MJD", True)):
        write_year(path := scratch / "year.txt", with_times=with_times)
        ours, peer = in_turn(*([sys.executable, "-c", code, path] for code in (OURS, NUMPY)), rounds=1)
        ratio = ours.cpu_s / peer.cpu_s
        costs = (f"{cost.cpu_s:.1f} s, {cost.memory_mb:.0f} MB" for cost in (ours, peer))
        rows.append(Row(work, next(costs), f"loadtxt {next(costs)}", f"{ratio:.2f}×", "≤ 3×", ratio <= 3))
    return rows


if __name__ == "__main__":
    print_table(run)
