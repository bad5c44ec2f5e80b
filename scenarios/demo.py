"""Two emulated stations far apart, a real daemon each, and their clocks compared in common view."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from ..core.errors import UsageError
from ..emulators.laboratory.description import LaboratoryDescription
from ..emulators.laboratory.truth import Laboratory
from ..formats.files import write_file
from ..formats.settings import check_settings
from ..workflows.links.compare import compare
from ._demo_sites import SITES, laboratory
from .side_by_side import run_side_by_side

_MARK: Final = "Made by refsys demo, which replaces this folder when it runs again.\n"
_README: Final = """
a/, b/        two stations: station.toml, raw/, rinex/ and cggtts/
report.html   their clocks compared
"""
_OWN_NAMES: Final = {"README.txt", "a", "b", "report.html", "alpha", "bravo", "charlie", "delta", "echo", "hub"}


@dataclass(frozen=True)
class DemoResult:
    true_ns: float
    """Clock A − clock B, averaged over the times of the tracks."""
    measured_ns: float
    tracks: int
    simulated_s: float
    report: Path
    warnings: tuple[str, ...]


def run_demo(out: Path, hours: float, seed: int, progress: Callable[[float], None]) -> DemoResult:
    begin_demo_folder(out, _README)
    run_side_by_side("_demo_sites", ((out, name, hours, seed) for name in SITES), progress)
    comparison = compare([out / "a"], [out / "b"])
    comparison.save(report=out / "report.html")
    times = comparison.link.series.times
    truth = Laboratory(check_settings(laboratory(seed), LaboratoryDescription, "The demo"))
    true_s = (truth.clock("a").phases(times) - truth.clock("b").phases(times)).mean()
    return DemoResult(
        float(true_s) * 1e9,
        comparison.summary.mean * 1e9,
        comparison.link.tracks or 0,
        hours * 3600,
        out / "report.html",
        tuple(comparison.warnings),
    )


def begin_demo_folder(out: Path, contents: str) -> None:
    """Only an earlier demo is removed. `contents` goes into README.txt."""
    names, readme = {path.name for path in out.iterdir()} if out.is_dir() else set(), out / "README.txt"
    if names and not (names <= _OWN_NAMES and readme.is_file() and readme.read_bytes()[:19] == _MARK.encode()[:19]):
        raise UsageError(f"{out} holds files that are not a demo's; name a new or empty folder.")
    for path in (out / name for name in names - {readme.name}):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    write_file(readme, _MARK + contents)
