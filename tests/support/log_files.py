"""An emulated Septentrio on the reference clock, logged by cable, and the files that it would have written itself."""

import itertools
from contextlib import contextmanager

from refsys.core.time import SECOND
from refsys.drivers.registry import find_driver
from support.stations import RECEIVER, UNWIRED, archived, scenario

MODEL = "mosaic-t"
EMULATED = RECEIVER | {"model": MODEL, "signals": ["G1C", "G2L"], "reference": "reference", "reference_delay_ns": 30.0}
TABLE = UNWIRED | {"wiring": "external-clock"}


def by_cable(folder, start, seconds, outage=None, **emulated):
    """`outage` is its start and its length in seconds."""
    with scenario(folder, {"rx": EMULATED | emulated}, start=start) as lab:
        station = lab.station("a", receivers={"rx": TABLE}).start()
        if outage:
            lab.inject("unplug", "rx", at_s=outage[0], duration_s=outage[1])
        lab.run(seconds)
    return station


def own_files(station, length_s):
    """The content of each, in order of time."""
    data = archived(station, "rx")
    marks = find_driver(MODEL).decoder(measurements=False).feed(data).time_marks
    starts = [next(own).start for _, own in itertools.groupby(marks, lambda mark: mark.second // (length_s * SECOND))]
    return [data[start:end] for start, end in itertools.pairwise([0, *starts[1:], len(data)])]


@contextmanager
def by_files(folder, start, address, **table):
    """Yields the scenario and a started station that takes files."""
    with scenario(folder, {"idle": {"model": "53230a", "start": "reference", "stop": "reference"}}, start=start) as lab:
        yield lab, lab.station("a", receivers={"rx": file_table(address, **table)}).start()


def file_table(address, **table):
    return TABLE | {"model": MODEL, "address": str(address)} | table


def track_lines(folder):
    """Those of all CGGTTS files, below their headers."""
    texts = (path.read_text() for path in sorted(folder.glob("cggtts/*")))
    return [line for text in texts for line in text.split("hhmmss")[1].splitlines()[1:]]
