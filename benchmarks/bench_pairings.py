"""Each observing receiver with each counter, and on the external clock: how well the daemon recovers the clock."""

import sys
from pathlib import Path

from measure import Row, print_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from refsys.drivers.registry import find_driver
from support.pairings import COUNTERS, ON_EXTERNAL_CLOCK, RECEIVERS, pairing_error_ns

LIMIT_NS = 1.0


def run(scratch):
    rows = []
    for receiver in RECEIVERS:
        driver = find_driver(receiver)
        partners = [*COUNTERS * driver.solves_clock, *[ON_EXTERNAL_CLOCK] * driver.accepts_external_clock]
        errors = {
            counter or "external clock": pairing_error_ns(scratch / f"{receiver} {counter}", receiver, counter)
            for counter in partners
        }
        worst = max(map(abs, errors.values()))
        work = f"{receiver}{' in common view' * (receiver == 'm8t')}: mean of one period's tracks − true clock"
        each = ", ".join(f"{name} {error:+.2f}" for name, error in errors.items())
        rows.append(Row(work, f"{each} ns", "", f"{worst:.2f} ns at worst", f"< {LIMIT_NS:g} ns", worst < LIMIT_NS))
    return rows


if __name__ == "__main__":
    print_table(run)
