from ...output import JsonFlag
from .._past import Folder, Reason, Receiver, Start, Until, show_outcome, tell_day

EXAMPLE = "refsys archive remake lab --from 2026-01-15 --until 2026-01-16 --reason 'The new release screens tracks.'"


def command(
    folder: Folder,
    first: Start,
    reason: Reason,
    until: Until = None,
    receiver: Receiver = None,
    as_json: JsonFlag = False,
) -> None:
    """Make finished days again, each under its own set-up, and keep the files that this replaces."""
    from .... import Station

    show_outcome(Station(folder).remake(first, until, reason=reason, receiver=receiver, progress=tell_day), as_json)
