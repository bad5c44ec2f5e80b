from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show, table
from ...parameters import Option
from .. import _links as links
from . import _options as options

EXAMPLE = "refsys sbas tracks day.obs day.sbs --out geo.csv"

_SHOWN = ("satellite", "start_utc", "elevation_deg", "refsv_ns", "refsys_ns", "gat_ns", "utc_ns", "dsg_ns")


def command(
    sources: options.Sources,
    position: options.Position = None,
    tot_dly: options.Delay = None,
    receiver: options.Receiver = None,
    geo: options.Geos = None,
    ionosphere: options.Ionosphere = "grid",
    track: options.Track = 780,
    first: links.First = None,
    last: links.Last = None,
    out: Annotated[Path | None, Option(metavar="CSV", help="Write the tracks here, and print only a count.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make GEO tracks: the local clock − the GEO's (REFSV), its broadcast time (REFSYS), network time (GAT), UTC."""
    from .... import sbas

    made = sbas.tracks(
        sources,
        position=position,
        delay_ns=tot_dly,
        receiver=receiver,
        out=out,
        geos=geo,
        ionosphere=ionosphere,
        track_s=track,
        first=first,
        last=last,
    )
    records = made.records()
    rows = ([str(record[name]).replace("nan", "-") for name in _SHOWN] for record in records)
    text = f"{len(records)} tracks written to {out}" if out else table(_SHOWN, rows)
    show({"tracks": records, "warnings": made.warnings}, text, as_json, made.warnings)
