"""What every command that reads tables shares: the options that settle a table, and the line on how it was read."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Final, Literal

from .output import READ_AS
from .parameters import Option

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
        Annotated[
            float | None, Option("--wrap", metavar="SECONDS", help="A table's phase wraps at this; 0 for never.")
        ],
        None,
    ),
}
_OF_ONE_COLUMN: Final = (
    "report.certificate",
    *("stability", "compare", "link.summary", "link.closure", "report.frequency", "twstft.calibrate.gnss"),
    *(
        "scale.advise",
        "scale.trial",
        "satclock.anomalies",
        "satclock.predict",
        "satclock.steer",
        "satclock.offsets",
    ),
)
_OFFERED: Final = {
    **dict.fromkeys(_OF_ONE_COLUMN, tuple(_OPTIONS)),
    **dict.fromkeys(("scale.ensemble", "scale.clock_file"), tuple(_OPTIONS)[1:]),
    **dict.fromkeys(("calibrate.temperature", "calibrate.deformation"), ("time_unit", "decimal_mark", "date_order")),
    **dict.fromkeys(("calibrate.absolute", "calibrate.neighbour", "calibrate.transmit"), ("date_order",)),
}
"""The commands that read tables, by their module, with the options that each is to have."""


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """A command that has such an option of its own passes it on itself."""
    if not (offered := _OFFERED.get(command.__module__.partition(".commands.")[2])):
        return command
    signature = inspect.signature(command)
    added = {name: _OPTIONS[name] for name in offered if name not in signature.parameters}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from .. import reading_tables

        with reading_tables(**{name: arguments.pop(name) for name in added}) as read_as:
            token = READ_AS.set(read_as)
            try:
                command(**arguments)
            finally:
                READ_AS.reset(token)

    parameters = [*signature.parameters.values()] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, (annotation, default) in added.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return run
