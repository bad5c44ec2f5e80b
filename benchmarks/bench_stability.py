"""Each statistic at octave averaging times, beside allantools. Ours adds the intervals."""

import time
from functools import partial

import allantools
import numpy as np
from measure import REFSYS, Row, best_time, cost, print_table

from refsys.timing.stability.deviations import BIASED_KINDS, KIND_NAMES, deviations
from refsys.timing.stability.record import PhaseRecord


def plain_kinds():
    phase = np.cumsum(np.random.default_rng(1).standard_normal(2_000_000)) * 1e-11
    rows = []
    for kind in [kind for kind in KIND_NAMES if kind not in BIASED_KINDS]:
        # allantools' MTIE takes a time in proportion to τ, so stopping early favours it.
        taus = 2.0 ** np.arange(12 if kind == "mtie" else 19)
        ours = best_time(lambda kind=kind, taus=taus: deviations(PhaseRecord.of(phase, None, 1.0), kind, taus))
        theirs = best_time(partial(getattr(allantools, kind), phase, 1.0, taus=taus), 1 if kind == "mtie" else 3)
        target = 1 / 20 if kind == "mtie" else 1
        work, ratio = f"{kind.upper()}, two million points", ours / theirs
        rows.append(
            Row(work, f"{ours:.3f} s", f"allantools {theirs:.3f} s", f"{ratio:.2f}×", f"≤ {target:g}×", ratio <= target)
        )
    return rows


def cpu_s(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def long_term_kind(kind, scratch):
    phase = np.cumsum(np.random.default_rng(1).standard_normal(50_000)) * 1e-11
    short = PhaseRecord.of(phase[:5000], None, 1.0)
    deviations(short, kind, [12])
    ours = cpu_s(lambda: deviations(short, kind))
    # allantools takes a time in proportion to τ, many minutes in all. It is given only the shortest times.
    taus = [10, 20, 40, 80, 160] if kind == "theo1" else [1, 2, 4, 8, 16]
    theirs = cpu_s(lambda: getattr(allantools, kind)(phase[:5000], 1.0, taus=taus))
    peer = f"allantools {theirs:.1f} s for the first five"
    yield Row(
        f"{kind.upper()}, 5000 points", f"{ours:.2f} s", peer, f"{ours / theirs:.3f}×", "≤ 0.1×", ours <= theirs / 10
    )
    np.savetxt(scratch / "phase.txt", phase)
    whole = cost([*REFSYS, "stability", scratch / "phase.txt", "--tau0", "1", "--kind", kind])
    result, met = f"{whole.cpu_s:.1f} s, {whole.memory_mb:.0f} MB", whole.cpu_s < 60 and whole.memory_mb < 1000
    yield Row(f"{kind.upper()}, 50 000 points, the whole command", result, "", "", "60 s, 1 GB", met)


def run(scratch):
    return [*plain_kinds(), *(row for kind in BIASED_KINDS for row in long_term_kind(kind, scratch))]


if __name__ == "__main__":
    print_table(run)
