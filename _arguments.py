"""The plain values that public functions take, and how they become what the layers below want."""

import datetime
import os
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, get_args

from .core.errors import UsageError

if TYPE_CHECKING:
    from .core.delays import Delays
    from .core.observations import Position
    from .core.series import Series
    from .formats.cggtts.reader import CggttsFile
    from .station.folder.archive.telemetry import LoggedQuantity
    from .timing.links.budget import Allowances
    from .timing.links.selection import Ionosphere, TrackFilter
    from .timing.ppp.inputs import Model
    from .timing.ppp.solution import Solution
    from .workflows.clock_records import RecordReading
    from .workflows.links.compare import End, LinkSettings
    from .workflows.links.comparison import Comparison
    from .workflows.ppp.products import ProductFiles
    from .workflows.tracks.files import CggttsFiles

File: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = File | Iterable[File]
Words: TypeAlias = str | Iterable[str]
"""A list, or one string with commas."""
Day: TypeAlias = str | float | datetime.date
"""In UTC: an MJD, "YYYY-MM-DD", "YYYY-MM-DDTHH:MM", a date or a datetime."""
Progress: TypeAlias = Callable[[float], None]
"""It is called with the fraction that is done."""
Clock: TypeAlias = "Files | Series | Comparison | Solution | LoggedQuantity | CggttsFiles | CggttsFile"
"""Files, or any result that holds a clock difference."""

_Word = TypeVar("_Word", bound=str)


def quiet(_: object) -> None:
    """For progress that nobody watches."""


def path(file: object) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise UsageError(f"A file is needed here, and this is a {type(file).__name__}. Save it, and give the file.")
    return Path(file)


def paths(files: object) -> list[Path]:
    """Tracks that were written to a folder stand for their files."""
    found = list[Path]()
    for one in () if files is None else several(files):
        folder = getattr(one, "folder", None) if hasattr(one, "contents") else None
        found += [folder / name for name in one.contents] if folder else [path(one)]
    return found


def position(given: Any) -> "Position | None":
    """Three numbers, or the result of a survey."""
    if given is None:
        return None
    try:
        x, y, z = map(float, getattr(given, "position", given))
    except (TypeError, ValueError):
        raise UsageError("A position is the three numbers X, Y and Z in metres, or the result of a survey.") from None
    return x, y, z


def delays(given: "Delays | None") -> "Delays":
    from .core.delays import Delays

    if not isinstance(given, Delays | None):
        raise UsageError("Delays are given as refsys.Delays; refsys.calibrate.delays_from takes them from a result.")
    return given or Delays(uncalibrated=True)


def some_paths(files: object, what: str) -> list[Path]:
    """A pattern that matched nothing is a common slip in a program, and cannot happen on the command line."""
    if not (found := paths(files)):
        raise UsageError(f"No file of {what} was given.")
    return found


def path_or_none(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def words(given: Words | None) -> tuple[str, ...]:
    texts = [given] if isinstance(given, str) else given or ()
    return tuple(word.strip() for text in texts for word in text.split(",") if word.strip())


def one_of(word: _Word, choices: object, what: str) -> _Word:
    """`choices` is a Literal. The command line checks them itself, but a program's slip must not pick a default."""
    if word not in get_args(choices):
        raise UsageError(f"The {what} is one of {', '.join(get_args(choices))}, not {word!r}.")
    return word


def spare_inputs(outputs: Iterable[File | None], inputs: Iterable[object]) -> None:
    if wanted := [Path(file) for file in outputs if file]:
        from .workflows.links.comparison import protect_inputs

        protect_inputs(wanted, [one for one in inputs if isinstance(one, Path)])


def calendar_day(date: str | datetime.date) -> datetime.date:
    try:
        return datetime.date.fromisoformat(date.strip()) if isinstance(date, str) else date
    except ValueError:
        raise UsageError(f"A date is written as 2026-01-15, not as {date!r}.") from None


def today() -> str:
    return datetime.datetime.now(datetime.UTC).date().isoformat()


def whole_days(first: Day | None, last: Day | None) -> range:
    from .workflows.links.days import Days

    days = Days.parse(first, last)
    return range(days.first, days.last + 1)


def product_files(**kinds: Files | None) -> "ProductFiles":
    from .workflows.ppp.products import ProductFiles

    return ProductFiles(**{kind: paths(files) for kind, files in kinds.items()})


def ppp_models(names: Words | None) -> "tuple[Model, ...]":
    from .timing.ppp.inputs import Model

    if unknown := [name for name in words(names) if name not in list(Model)]:
        raise UsageError(f"{unknown[0]!r} is not a model. The models are {', '.join(Model)}.")
    return tuple(map(Model, words(names)))


def link_settings(
    *,
    mode: Literal["cv", "av"] = "cv",
    codes: Words | None = None,
    codes_b: Words | None = None,
    elevation_weights: bool = True,
    ionosphere: "Ionosphere" = "as-written",
    limits: "TrackFilter | None" = None,
    first: Day | None = None,
    last: Day | None = None,
    unit: str | None = None,
    column: str | None = None,
    column_b: str | None = None,
) -> "LinkSettings":
    from .timing.links.selection import Ionosphere, TrackFilter
    from .timing.links.transfer import Recipe
    from .workflows.links.compare import LinkSettings
    from .workflows.links.days import Days

    one_of(mode, Literal["cv", "av"], "mode")
    if not isinstance(limits, TrackFilter | None):
        raise UsageError("The limits on tracks are given as refsys.TrackFilter.")
    recipe = Recipe(limits or TrackFilter(), elevation_weights, one_of(ionosphere, Ionosphere, "ionosphere"))
    ours, theirs = (",".join(words(given)) or None for given in (codes, codes_b))
    return LinkSettings(mode, recipe, Days.parse(first, last), ours, theirs, unit, column, column_b)


def allowances(calibration_ns: float | Iterable[float]) -> "Allowances":
    from .timing.links.budget import Allowances

    sizes = tuple(calibration_ns) if isinstance(calibration_ns, Iterable) else (calibration_ns,)
    if len(sizes) > 2 or not all(isinstance(size, Real) and (size == 0 or 1e-4 <= size < 1e7) for size in sizes):
        raise UsageError("A calibration's uncertainty is in ns: one size for the whole link, or one for each end.")
    return Allowances(calibration_ns=sizes)


def link_end(given: Clock) -> "End":
    """Results are known by what they hold, so that comparing two files need not import every technique."""
    from .core.series import Series
    from .formats.cggtts.reader import CggttsFile, parse_cggtts
    from .formats.files import NOT_SAVED
    from .workflows.links.comparison import Comparison

    unit = getattr(given, "unit", "s")
    if isinstance(given, Series | Comparison) and unit == "s":
        return given
    if unit != "s":
        name = getattr(getattr(given, "series", given), "name", "")
        raise UsageError(f"{name} is in {unit or 'no unit'}, so it is no time difference.")
    for part in ("comparison", "link", "clock", "series"):
        if isinstance(held := getattr(given, part, None), Series | Comparison) or hasattr(held, "comparison"):
            return link_end(held)  # type: ignore[arg-type]
    if contents := getattr(given, "contents", None):
        folder = getattr(given, "folder", None) or NOT_SAVED
        return [parse_cggtts(content, folder / name, []) for name, content in contents.items()]
    items = several(given)
    if len(items) > 1 and all(hasattr(one, "contents") for one in items):  # tracks that were made day by day
        return [file for one in items for file in tracks(one)]
    if not items or not all(isinstance(one, str | os.PathLike | CggttsFile) for one in items):
        found = f"a {type(given).__name__}" + " with nothing in it" * (not items)
        raise UsageError(f"A clock is given as files, a series or the result of a link, and this is {found}.")
    return [one if isinstance(one, CggttsFile) else Path(one) for one in items]


def tracks(given: Clock) -> "Sequence[Path | CggttsFile]":
    if not isinstance(end := link_end(given), Sequence):
        raise UsageError("This needs CGGTTS tracks, and a series has none.")
    return end


def series_of(end: "End") -> "Series":
    """Tracks count as their clock − GNSS time."""
    from .core.series import Series
    from .workflows.links.compare import as_link

    return end if isinstance(end, Series) else as_link(end).series


def path_or_series(given: Clock) -> "Path | Series":
    return Path(given) if isinstance(given, str | os.PathLike) else series_of(link_end(given))


def records(clocks: Iterable[Clock], reading: "RecordReading") -> "list[Path | Series]":
    """For a stability or a search for anomalies. A station's temperatures have those too, though they are no clock."""
    from .core.series import Series
    from .workflows.clock_records import tracked_clock

    found, has_columns = list[Path | Series](), False
    for clock in clocks:
        series = getattr(clock, "series", clock) if hasattr(clock, "unit") else None
        end = series if isinstance(series, Series) else link_end(clock)
        if not isinstance(end, Sequence):
            found.append(series_of(end))
            continue
        has_columns = True
        found.append(end[0] if len(end) == 1 and isinstance(end[0], Path) else tracked_clock(end, reading.column))
    if not has_columns and (reading.column or reading.time_unit or reading.nominal_hz):
        raise UsageError("A series has one column, with its own times and unit, so there is nothing to choose.")
    return found


def several(given: Any) -> list[Any]:
    """A result may be a named tuple, which is one thing however it iterates."""
    is_one = (
        isinstance(given, str | bytes | os.PathLike) or hasattr(given, "_fields") or not isinstance(given, Iterable)
    )
    return [given] if is_one else list(given)
