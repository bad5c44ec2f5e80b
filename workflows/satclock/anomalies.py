"""The anomalies in one clock's record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable
from ...core.errors import DataError
from ...formats.tables import write_csv
from ...timing.satclock.scan import Method, Scan, scan
from ...timing.stability.record import PhaseRecord


@readable
@dataclass(frozen=True)
class Anomalies:
    times_s: Floats
    """From the first sample."""
    phases_s: Floats
    tau0_s: float
    found: Scan
    warnings: tuple[str, ...]


def find_anomalies(record: PhaseRecord, path: Path, method: Method) -> Anomalies:
    present = np.isfinite(record.phase)
    times = np.arange(len(present), dtype=np.float64) * record.step_s
    if record.run is not None:  # a missing frequency leaves the phase after it unknown
        present[1:] &= np.diff(record.run) == 0
    times, phases = times[present], record.phase[present]
    runs = None if record.run is None else record.run[present]
    try:
        found = scan(times, phases, record.tau0_s, method, runs)
    except DataError as error:
        raise DataError.at(path, None, str(error)[0].lower() + str(error)[1:]) from None
    warnings = [
        f"{path}: at {time_s:g} s the noise grew so much that it was learnt again; single events there are not listed."
        for time_s in found.disturbed_s
    ]
    return Anomalies(times, phases, record.tau0_s, found, (*record.warnings, *warnings))


def write_events(path: Path, result: Anomalies) -> None:
    write_csv(path, ["t_s", "kind", "size", "detected_s", "drift_per_s"], result.found.events)


def write_plot(path: Path, result: Anomalies) -> None:
    from ...reports.figures import save_figure
    from ...reports.satclock.plots import anomaly_figure

    save_figure(path, anomaly_figure(result.times_s, result.phases_s, result.found))
