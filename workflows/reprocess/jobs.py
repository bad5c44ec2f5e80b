"""One station's one day. A job reads files and writes none, so it can run anywhere and any number of times."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...core.delays import Delays
from ...core.errors import DataError, RefsysError
from ...core.observations import Position
from ...core.time import date_of_mjd
from ...core.version import VERSION
from ...timing.ppp.inputs import Model, PppSettings
from ..ppp.integer_files import SUFFIX, format_integers
from ..ppp.outputs import clock_table
from ..ppp.products import ProductFiles
from ..ppp.solve import solve_files
from ..series import described_table
from ..tracks.files import FileFacts
from ..tracks.rinex import cggtts_from_rinex


@dataclass(frozen=True)
class Setup:
    """What a station's RINEX does not say."""

    position: Position | None = None
    codes: tuple[str, ...] = ()
    delays: Delays = field(default_factory=lambda: Delays(uncalibrated=True))
    facts: FileFacts = field(default_factory=FileFacts)


@dataclass(frozen=True)
class Outcome:
    files: Mapping[str, bytes] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class Job:
    station: str
    mjd: int
    setup: Setup
    observations: tuple[Path, ...]
    next_day: tuple[Path, ...] = ()
    """For the track that runs past midnight."""
    navigation: tuple[Path, ...] = ()
    products: ProductFiles | None = None
    """With these it is PPP, and otherwise tracks."""
    fixing: bool = False
    without: tuple[Model, ...] = ()

    @property
    def kind(self) -> str:
        return "ippp" if self.fixing else "ppp" if self.products else "tracks"

    @property
    def name(self) -> str:
        return f"{self.station} {date_of_mjd(self.mjd)}"

    def fingerprint(self) -> str:
        """It changes with the software, the settings or any input."""
        inputs = [*self.observations, *self.next_day, *self.navigation, *(self.products.paths if self.products else ())]
        states = [(state.st_size, state.st_mtime_ns) for state in (path.stat() for path in inputs if path.exists())]
        return hashlib.sha256(repr((VERSION, self, states)).encode()).hexdigest()


def run_job(job: Job) -> Outcome:
    try:
        return _ppp(job, job.products) if job.products else _tracks(job)
    except RefsysError as error:
        return Outcome(error=str(error))
    except Exception as error:  # whatever one day does, the others go on
        return Outcome(error=f"The computation failed ({type(error).__name__}: {error}).")


def _ppp(job: Job, products: ProductFiles) -> Outcome:
    settings = PppSettings(
        job.setup.codes, job.setup.delays, without=job.without, ambiguities="fixed" if job.fixing else "float"
    )
    solution = solve_files(job.observations, products, settings, job.mjd if job.fixing else None)
    name = f"{job.kind}_{job.mjd}.csv"
    files = described_table(name, clock_table(solution), solution.clock)
    if job.fixing:
        files[name + SUFFIX] = format_integers(solution).encode()
    return Outcome(files, tuple(solution.all_warnings))


def _tracks(job: Job) -> Outcome:
    def make(observations: tuple[Path, ...], *warnings: str) -> Outcome:
        setup = job.setup
        made = cggtts_from_rinex(
            observations, job.navigation, None, setup.position, setup.delays, setup.facts, setup.codes, mjd=job.mjd
        )
        return Outcome(made.contents, (*made.warnings, *warnings))

    if not job.navigation:
        raise DataError("No navigation file is of that day.")
    try:
        return make(tuple(dict.fromkeys(job.observations + job.next_day)))
    except DataError as error:
        if not job.next_day:
            raise
        return make(job.observations, f"The next day's observations could not be used. {error}")
