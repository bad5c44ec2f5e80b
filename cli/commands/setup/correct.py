from typing import Annotated

from ...output import JsonFlag
from ...parameters import Option
from .._past import Folder, Reason, Receiver, Start, Until, show_outcome, tell_day

EXAMPLE = "refsys setup correct lab --from 2026-01-15 --only position --reason 'A better survey.'"


def command(
    folder: Folder,
    first: Start,
    until: Until = None,
    receiver: Receiver = None,
    only: Annotated[
        list[str] | None, Option(metavar="KEY", help="Correct only this key, such as position; can be repeated.")
    ] = None,
    reason: Reason = "",
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would change.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Apply today's station.toml to a past span, and make its days again.

    It is for a mistake or a better survey. A real change needs only an edit and a reload.
    """
    from .... import Station

    outcome = Station(folder).correct_setup(
        first, until, receiver=receiver, only=only, reason=reason, dry_run=dry_run, progress=tell_day
    )
    show_outcome(outcome, as_json, dry_run)
