from typing import Annotated

from ...output import JsonFlag
from ...parameters import Option
from .. import _links as links
from . import _options as options

EXAMPLE = "refsys sbas networks day.obs day.sbs day.nav --between S29 GPS"


def command(
    sources: options.Sources,
    between: Annotated[
        tuple[str, str],
        Option(metavar="A B", help="Each is a GEO (S29), GPS, or GPS with a GEO's corrections (GPS+S29)."),
    ],
    value: options.Value = "gat",
    position: options.Position = None,
    receiver: options.Receiver = None,
    ionosphere: options.Ionosphere = "grid",
    track: options.Track = 780,
    first: links.First = None,
    last: links.Last = None,
    no_filter: links.NoFilter = False,
    min_elevation: links.MinElevation = None,
    max_dsg: links.MaxDsg = None,
    outliers: links.Outliers = None,
    series: links.SeriesOut = None,
    plot: links.PlotOut = None,
    report: links.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure one network's time − another's, or − GPS time, at one receiver. Its clock cancels."""
    from .... import sbas

    limits = links.track_filter(no_filter, min_elevation, max_dsg=max_dsg, outliers=outliers)
    comparison = sbas.networks(
        sources,
        between,
        value,
        position=position,
        receiver=receiver,
        limits=limits,
        ionosphere=ionosphere,
        track_s=track,
        first=first,
        last=last,
    )
    comparison.save(series, plot, report)
    links.show_link(comparison, as_json)
