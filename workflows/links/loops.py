"""The closure of a loop of stations or of links."""

import string
from collections.abc import Collection, Sequence
from pathlib import Path

from ...core.errors import UsageError
from .compare import DEFAULTS, End, LinkSettings, as_link, compare_stations, has_tracks, two_way_links
from .comparison import Comparison
from .series_files import link_closure, reversed_link
from .sources import TrackFiles
from .twoway.files import are_daily


def close_loop(given: Sequence[End], settings: LinkSettings = DEFAULTS, reverse: Collection[Path] = ()) -> Comparison:
    """The closure, whose `parts` are its links, from the stations A, B, C… or from series of A − B, B − C, … − A.

    `reverse` names those series that run the other way round.
    """
    if not 3 <= len(given) <= len(string.ascii_uppercase):
        raise UsageError("A loop has from 3 to 26 links. To set one link against another, use refsys compare.")
    alone = [end[0] if isinstance(end, Sequence) and len(end) == 1 else None for end in given]
    sources = [one for one in alone if isinstance(one, Path)]
    two_way = len(sources) == len(given) and are_daily(sources)
    tracked = [end for end in given if isinstance(end, Sequence) and has_tracks(end)]
    as_series = not two_way and not tracked
    if not two_way and 0 < len(tracked) < len(given):
        raise UsageError("A loop is of stations alone or of links alone.")
    if stray := [path for path in reverse if not as_series or path not in sources]:
        raise UsageError(f"{stray[0]} cannot be reversed: it is not one of the loop's series files.")
    if two_way:
        links = two_way_links(sources, settings)
    elif as_series:
        links = [as_link(end, settings) for end in given]
        turned = [isinstance(one, Path) and one in reverse for one in alone]
        links = [reversed_link(link) if turn else link for link, turn in zip(links, turned, strict=True)]
    else:
        stations = [TrackFiles(end, settings.days) for end in tracked]
        sides = [(index, (index + 1) % len(given)) for index in range(len(given))]
        letters = string.ascii_uppercase
        links = [compare_stations(stations[i], stations[j], settings, (letters[i], letters[j])) for i, j in sides]
    return link_closure(links)
