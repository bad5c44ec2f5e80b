"""What every command that reads tables shares: the options that settle a table, and the line on how it was read."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Final, Literal

from typer import Option

from .output import READ_AS

TimeUnit = Annotated[
    Literal["s", "ms", "us", "ns", "min", "h", "d", "mjd", "jd", "unix"] | None,
    Option(case_sensitive=False, help="Of a table's numeric times, if no heading says."),
]
_OPTIONS: Final[dict[str, tuple[Any, object]]] = {
    "column": (Annotated[str | None, Option(help="A table's column of values, by heading or number.")], None),
    "unit": (Annotated[str | None, Option(help="Of a table's values, if no heading says.")], None),
    "time_unit": (TimeUnit, None),
    "decimal_mark": (Annotated[Literal["point", "comma"] | None, Option(help="Where 3,25 can be two numbers.")], None),
    "date_order": (Annotated[Literal["dmy", "mdy"] | None, Option(help="Where 01/02/2024 can be two dates.")], None),
    "zero_gaps": (Annotated[bool, Option("--zero-gaps", help="An exact zero in a table is a gap.")], False),
    "wrap_s": (
        Annotated[float | None, Option("--wrap", metavar="SECONDS", help="A table's phase wraps at this; 0 for never.")],
        None,
    ),
}
_Command = Callable[..., None]


def reads_tables(*only: str) -> Callable[[_Command], _Command]:
    """Give a command the options for tables, or `only` these. Any that it has of its own, it passes on itself."""

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command)
        added = {name: _OPTIONS[name] for name in only or _OPTIONS if name not in signature.parameters}

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from ..workflows.samples import TableOptions, reading_tables

            options = TableOptions(**{name: arguments.pop(name) for name in added})
            token = READ_AS.set(read_as := {})
            try:
                with reading_tables(options, read_as):
                    command(**arguments)
            finally:
                READ_AS.reset(token)

        parameters = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            for name, (annotation, default) in added.items()
        ]
        run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *parameters])  # type: ignore[attr-defined]
        run.__annotations__ = command.__annotations__ | {name: option[0] for name, option in added.items()}
        return run

    return decorate
