"""Integer-ambiguity links: a real day beside RTKLIB's float PPP, thirty days beside one, and two masers' frequency.

python benchmarks/bench_ippp.py [real_day thirty_days two_masers]
"""

import json
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from bench_ppp import esbc_commands
from measure import DATA, REFSYS, Row, cost, in_turn, print_table

from refsys.core.series import Series
from support.masers import FIRST_MJD, daily_solutions, frequency_error, link_error, linked, masers, write_days

SEEDS, DAYS = 20, 10


def run(scratch) -> list[Row]:
    return [*real_day(scratch), *thirty_days(scratch), *two_masers(scratch)]


def real_day(scratch) -> list[Row]:
    antex = sorted((DATA / "ippp" / "grg-2020-177").glob("*.atx.gz"))
    ours, peer = esbc_commands(scratch, antex, galileo=True)
    ours += ["--ambiguities", "fixed", "--codes", "L3P,L3E", "--json"]
    if (share := json.loads(subprocess.run(ours, capture_output=True, check=True).stdout)["fixed_share"]) < 0.9:
        raise RuntimeError(f"Only {share:.0%} of the phases are fixed.")
    ours, peer = in_turn(ours, peer)
    if len((scratch / "esbc.pos").read_text().splitlines()) < 2800:
        raise RuntimeError("RTKLIB's solution does not cover the day.")
    ratio = ours.cpu_s / peer.cpu_s
    return [
        Row(
            "Fixed PPP of a 30 s GPS and Galileo day",
            f"{ours.cpu_s:.2f} s of CPU, {ours.memory_mb:.0f} MB",
            f"RTKLIB `rnx2rtkp`, float PPP, {peer.cpu_s:.2f} s",
            f"{ratio:.2f} of its time",
            "its time, under 300 MB",
            ratio <= 1 and ours.memory_mb < 300,
        )
    ]


def thirty_days(scratch) -> list[Row]:
    laboratory = masers(0, 30)
    products = write_days(laboratory, scratch, 30, interval_s=30)
    command = [*REFSYS, "link", "fixed", scratch / "a", scratch / "b", *products, "--jobs", 1]
    one = cost([*command, "--keep", scratch / "one", "--to", FIRST_MJD])
    thirty = cost([*command, "--keep", scratch / "thirty", "--series", scratch / "link.csv"])
    again = cost([*command, "--keep", scratch / "thirty"])
    if (epochs := len((scratch / "link.csv").read_text().splitlines())) < 0.99 * 30 * 2880:
        raise RuntimeError(f"The link has only {epochs} epochs.")
    ratio = thirty.cpu_s / one.cpu_s
    return [
        Row(
            "A fixed link of thirty emulated days at 30 s",
            f"{thirty.cpu_s:.0f} s of CPU, {thirty.memory_mb:.0f} MB; {again.cpu_s:.1f} s once they are solved",
            f"refsys on one of them, {one.cpu_s:.1f} s",
            f"{ratio:.1f} times as long",
            "about thirty times, under 500 MB",
            ratio <= 33 and thirty.memory_mb < 500,
        )
    ]


def two_masers(scratch) -> list[Row]:
    """At 5 min. A wrong cycle would put an epoch 0.17 ns or more from the truth, besides the link's level."""
    fixed, floating, right, boundaries, margins = [], [], 0, 0, []
    for seed in range(SEEDS):
        laboratory = masers(seed, DAYS)
        ends = daily_solutions(laboratory, scratch, DAYS, ("fixed", "float"), like_cnes=seed % 2 == 1)
        link = linked(ends["fixed"])
        error = link_error(laboratory, link.series)
        whole = len(link.pieces) == 1 and np.abs(error - error.mean()).max() < 0.085e-9
        right, boundaries = right + whole, boundaries + len(link.boundaries)
        margins += [one.margin for one in link.boundaries]
        fixed.append(frequency_error(laboratory, link.series))
        floating.append(frequency_error(laboratory, _float_link(*ends["float"])))
        print(f"seed {seed}: {len(link.pieces)} piece, {fixed[-1]:+.1e}, float {floating[-1]:+.1e}", file=sys.stderr)

    def errors(values):
        return f"{np.sqrt(np.mean(np.square(values))):.1e} RMS, {np.abs(values).max():.1e} at worst"

    return [
        Row(
            f"Frequency of two emulated masers over {DAYS} days, {SEEDS} seeds",
            errors(fixed),
            f"daily float solutions, {errors(floating)}",
            f"all right in {right} seeds; {boundaries} boundaries, least margin {min(margins):.2f} cycle",
            "every boundary right, within 1e-16",
            right == SEEDS and np.abs(fixed).max() < 1e-16,
        )
    ]


def _float_link(*ends) -> Series:
    (times, first), (other_times, second) = (
        [np.concatenate([getattr(day.clock, name) for day in days]) for name in ("times", "values")] for days in ends
    )
    times, own, theirs = np.intersect1d(times, other_times, return_indices=True)
    return Series(times, first[own] - second[theirs])


if __name__ == "__main__":
    print_table(*(globals()[name] for name in sys.argv[1:] or ["run"]))
