"""Printing. Results go to standard output; progress and warnings go to standard error."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from typing import Annotated, Any, Final

from ..core.display import counted as counted
from ..core.display import table as table
from .parameters import Option

JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object.")]

READ_AS: Final[ContextVar[dict[str, str]]] = ContextVar("read_as")
"""How the running command has read each table, by its path."""

_PROGRESS_LINE_S: Final = 10.0


def show(result: Mapping[str, Any], text: str, as_json: bool, warnings: Iterable[str] = ()) -> None:
    """Print a command's warnings, then its result for a program or for a person."""
    if read_as := READ_AS.get({}):
        result = {**result, "read_as": read_as}
        text = "\n".join([text, *(f"Read {path}: {how}." for path, how in read_as.items())])
    warn(warnings)
    print(json.dumps(_plain(result), indent=2) if as_json else text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """The function that moves a progress bar to a fraction from 0 to 1. A log gets a line now and then instead."""
    if not sys.stderr.isatty():
        yield _progress_lines(description)
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False, transient=True) as bar:
        task = bar.add_task(escape(description), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def _progress_lines(description: str) -> Callable[[float], None]:
    told = time.monotonic()

    def advance(fraction: float) -> None:
        nonlocal told
        if time.monotonic() - told >= _PROGRESS_LINE_S:
            told = time.monotonic()
            print(f"{description}: {100 * fraction:.0f} %", file=sys.stderr, flush=True)

    return advance


def _plain(value: Any) -> Any:
    """JSON has no NaN, and knows neither numpy nor paths."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PathLike) else value
