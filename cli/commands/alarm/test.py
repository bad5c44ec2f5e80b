from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from .._record import Folder

EXAMPLE = "refsys alarm test lab --to operators"


def command(
    folder: Folder,
    to: Annotated[list[str] | None, Option(metavar="NAME", help="Only this destination; can be repeated.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send a test alert to each destination under [alerts].

    The command sends it itself, so it must be able to read the secrets. The exit status is 1 if any fails.
    """
    from .... import Station

    failures = Station(folder).test_alerts(to)
    lines = (f"{name}: {f'not sent: {cause}' if cause else 'sent'}." for name, cause in failures.items())
    destinations = {name: {"sent": not cause, "failure": cause} for name, cause in failures.items()}
    show({"destinations": destinations}, "\n".join(lines), as_json)
    raise SystemExit(int(any(failures.values())))
