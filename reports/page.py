"""A report: one self-contained, printable HTML file, made of a few kinds of block.

Every string is shown as text. Numbers are formatted by the caller, who knows their precision.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, TypeAlias

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from ..core.errors import ConfigError, DataError, UsageError
from ..core.version import VERSION
from ..formats.files import NOT_SAVED, sha256_of, write_file
from ..formats.settings import settings_text
from . import _layout
from .figures import inline_svg
from .templating import escaping_environment

_OTHER_FORMATS: Final = (".pdf", ".doc", ".docx", ".odt", ".txt", ".csv", ".json", ".png", ".svg")


@dataclass(frozen=True)
class Facts:
    """Names and their values. `prominent` is for a report's main result."""

    values: Mapping[str, object]
    prominent: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. The first column and prose are set to the left. If it is too wide, it continues in a second table."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


@dataclass(frozen=True)
class Plot:
    figure: Figure
    caption: str = ""


@dataclass(frozen=True)
class Lines:
    """To be copied into a file, so every space is kept."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Signature:
    """Room to sign, above a line."""

    caption: str


Block: TypeAlias = str | Facts | Grid | Lines | Plot | Signature
"""A string is a paragraph."""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Mapping[str, Sequence[Block]]
    """By heading."""
    inputs: Sequence[Path]
    """Listed with their SHA-256, so that a reader can tell whether they hold the same files."""
    settings: Mapping[str, object] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    """They qualify the results, so they stand before them."""
    letterhead: Sequence[str] = ()
    running: str = ""
    """At the foot of each printed page, beside its number. By default the title."""
    closing: str = ""
    template: Path | None = None
    """The user's own, which extends page.html."""


def render_page(page: Page) -> str:
    """The same page and inputs always give the same text."""
    warnings = list(page.warnings)
    for folder in sorted({path.parent for path in page.inputs}, key=str, reverse=True):
        warnings = [text.replace(str(folder / "_")[:-1], _short(folder / "_")[:-1]) for text in warnings]
    inputs = [(_short(path), _sha256(path)) for path in dict.fromkeys(page.inputs)]
    values = {"page": page, "warnings": warnings, "inputs": inputs, "version": VERSION}
    if page.template is None:
        return _environment().get_template("page.html").render(values)
    try:
        return _environment().from_string(settings_text(page.template)).render(values)
    except (jinja2.TemplateError, TypeError, ValueError, ArithmeticError) as error:
        line = f", line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        lacking = "there is no template " * isinstance(error, jinja2.TemplateNotFound)
        raise ConfigError(f"{page.template}{line}: {lacking}{str(error).rstrip('.')}.") from None


def write_page(path: Path, page: Page) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise UsageError(f"{path}: a report is HTML, so end its name in .html. A browser prints it to PDF.")
    # A file name need not be valid Unicode.
    write_file(path, render_page(page).encode(errors="replace"))


def _sha256(path: Path) -> str:
    if path.parent == NOT_SAVED:
        return "none, for it was made in memory"
    try:
        return sha256_of(path)
    except OSError as error:
        raise DataError.at(path, None, f"cannot be read ({error.strerror}).") from None


def _short(path: Path) -> str:
    """A report is handed on: the last folders tell a file from its namesakes, and the rest is private."""
    return Path(*path.parts[bool(path.anchor) :][-3:]).as_posix()


@functools.cache
def _environment() -> jinja2.Environment:
    environment = escaping_environment(Path(__file__).parent / "templates")
    environment.filters["svg"] = lambda figure: Markup(inline_svg(figure))
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters.update(
        whole=_layout.kept_whole,
        heading=_layout.heading,
        fact=_layout.fact,
        file_name=_layout.file_name,
        css=_layout.css_string,
    )
    environment.globals.update(table_parts=_layout.table_parts, monospace_pt=_layout.monospace_pt)
    return environment
