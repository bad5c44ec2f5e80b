"""The plain values that public functions take, and how they become what the layers below want."""

import datetime
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar, get_args

from .core.errors import UsageError

if TYPE_CHECKING:
    from .core.series import Series
    from .formats.cggtts.reader import CggttsFile
    from .station.folder.archive.telemetry import LoggedQuantity
    from .timing.links.budget import Allowances
    from .timing.links.selection import Ionosphere, TrackFilter
    from .timing.ppp.inputs import Model
    from .timing.ppp.solution import Solution
    from .workflows.links.compare import End, LinkSettings
    from .workflows.links.comparison import Comparison
    from .workflows.ppp.products import ProductFiles
    from .workflows.tracks.files import CggttsFiles

File: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = File | Iterable[File]
Words: TypeAlias = str | Iterable[str]
"""A list, or one string with commas."""
Day: TypeAlias = str | int
"""In UTC: an MJD, "YYYY-MM-DD" or "YYYY-MM-DDTHH:MM"."""
Progress: TypeAlias = Callable[[float], None]
"""It is called with the fraction that is done."""
Clock: TypeAlias = "Files | Series | Comparison | Solution | LoggedQuantity | CggttsFiles | CggttsFile"
"""Files, or any result that holds a clock difference."""

_Word = TypeVar("_Word", bound=str)


def quiet(_: object) -> None:
    """For progress that nobody watches."""


def paths(files: Files | None) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files or ()]


def some_paths(files: Files, what: str) -> list[Path]:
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
    recipe = Recipe(limits or TrackFilter(), elevation_weights, one_of(ionosphere, Ionosphere, "ionosphere"))
    ours, theirs = (",".join(words(given)) or None for given in (codes, codes_b))
    return LinkSettings(mode, recipe, Days.parse(first, last), ours, theirs, unit, column, column_b)


def allowances(calibration_ns: float | Iterable[float]) -> "Allowances":
    from .timing.links.budget import Allowances

    sizes = tuple(calibration_ns) if isinstance(calibration_ns, Iterable) else (calibration_ns,)
    if len(sizes) > 2 or not all(0 <= size < 1e7 for size in sizes):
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
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items or not all(isinstance(one, str | os.PathLike | CggttsFile) for one in items):
        found = f"a {type(given).__name__}" + " with nothing in it" * (not items)
        raise UsageError(f"A clock is given as files, a series or the result of a link, and this is {found}.")
    return [one if isinstance(one, CggttsFile) else Path(one) for one in items]  # type: ignore[arg-type]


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


def several(given: "Clock | Iterable[Clock]") -> "list[Clock]":
    """A result may be a named tuple, which is one thing however it iterates."""
    is_one = isinstance(given, str) or hasattr(given, "_fields") or not isinstance(given, Iterable)
    return [given] if is_one else list(given)  # type: ignore[arg-type, list-item]
