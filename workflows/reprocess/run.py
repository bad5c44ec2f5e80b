"""Plan the days, run those that are not yet done, and write their files."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final, TypeAlias

from ...core.errors import DataError
from ...core.time import date_of_mjd
from ...formats.files import write_file
from ..ppp.products import ProductFiles
from ._pools import on_cluster, on_cores
from .catalogue import Catalogue
from .jobs import Job, Outcome, Setup, run_job
from .shelf import ProductShelf

SetupFinder: TypeAlias = Callable[[str, int], Setup]
"""For a station and MJD. A DataError fails that day alone."""

_RECEIPT_VERSION: Final = 1


@dataclass
class Summary:
    made: int = 0
    done_before: int = 0
    failed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def reprocess(
    sources: Sequence[Path],
    out: Path,
    setup_of: SetupFinder,
    *,
    navigation: Sequence[Path] = (),
    products: ProductFiles | None = None,
    fixing: bool = False,
    days: range = range(100_000),
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Summary:
    """With `products`, whose daily files may be folders, PPP; otherwise tracks. A folder for each station."""
    summary, found = Summary(), Catalogue.of(sources)
    broadcast, shelf = Catalogue.of(navigation), ProductShelf(products) if products else None
    summary.failed += [*found.unreadable, *broadcast.unreadable, *(shelf.unreadable if shelf else ())]
    jobs = []
    for station, mjd in found.station_days():
        if mjd in days:
            try:
                job = Job(station, mjd, setup_of(station, mjd), found.files("observation", [mjd], station))
                if shelf:
                    jobs.append(replace(job, products=shelf.of_day(mjd, fixing), fixing=fixing))
                else:
                    jobs.append(_with_navigation(job, found, broadcast if navigation else None))
            except DataError as error:
                summary.failed.append(f"{station} {date_of_mjd(mjd)}: {error}")
    if not (jobs or summary.failed):
        raise DataError(f"There are no RINEX observations of the days asked for in {', '.join(map(str, sources))}.")
    return run_jobs(jobs, out, summary, cores, scheduler, progress)


def run_jobs(
    planned: Sequence[Job],
    out: Path,
    summary: Summary,
    cores: int | None,
    scheduler: str | None,
    progress: Callable[[float], None],
) -> Summary:
    """Those that are not yet done. With `cores` of 0 they run in this process."""
    jobs = [job for job in planned if not _is_done(job, out)]
    summary.done_before += len(planned) - len(jobs)
    # Taken before the work, so that a file which grows meanwhile is read again next time.
    fingerprints = {job.name: job.fingerprint() for job in jobs}
    outcomes = on_cluster(run_job, jobs, scheduler) if scheduler else on_cores(run_job, jobs, cores)
    for done, (job, outcome) in enumerate(outcomes, 1):
        if outcome.error:
            summary.failed.append(f"{job.name}: {outcome.error}")
        else:
            _keep(job, fingerprints[job.name], outcome, out)
            summary.made += 1
            summary.warnings += [f"{job.name}: {warning}" for warning in outcome.warnings]
        progress(done / len(jobs))
    return replace(summary, failed=sorted(summary.failed), warnings=sorted(summary.warnings))


def _with_navigation(job: Job, found: Catalogue, broadcast: Catalogue | None) -> Job:
    next_day = found.files("observation", [job.mjd + 1], job.station)
    offered = (broadcast or found).files("navigation", range(job.mjd - 1, job.mjd + 2))
    own = tuple(path for path in offered if path.parent in {one.parent for one in job.observations + next_day})
    return replace(job, next_day=next_day, navigation=offered if broadcast else own or offered)


def _receipt(job: Job, out: Path) -> Path:
    return out / job.station / ".done" / f"{job.kind}-{job.mjd}.json"


def _is_done(job: Job, out: Path) -> bool:
    """A receipt is only a short cut: without a readable one the day is made again."""
    try:
        receipt = json.loads(_receipt(job, out).read_bytes())
        return (receipt["version"], receipt["fingerprint"]) == (_RECEIPT_VERSION, job.fingerprint()) and all(
            (out / job.station / name).is_file() for name in receipt["files"]
        )
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _keep(job: Job, fingerprint: str, outcome: Outcome, out: Path) -> None:
    for name, content in outcome.files.items():
        write_file(out / job.station / name, content)
    receipt = {"fingerprint": fingerprint, "files": list(outcome.files), "warnings": outcome.warnings}
    write_file(_receipt(job, out), json.dumps({"version": _RECEIPT_VERSION, **receipt}, indent=1))
