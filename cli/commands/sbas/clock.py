from ...output import JsonFlag
from .. import _links as links
from . import _options as options

EXAMPLE = "refsys sbas clock day.obs day.sbs --geo S29 --value gat"


def command(
    sources: options.Sources,
    value: options.Value = "gat",
    position: options.Position = None,
    tot_dly: options.Delay = None,
    receiver: options.Receiver = None,
    geo: options.Geos = None,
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
    """Measure the local clock − an SBAS network's time, or − the UTC that it broadcasts, through one GEO."""
    from .... import sbas

    limits = links.track_filter(no_filter, min_elevation, max_dsg=max_dsg, outliers=outliers)
    comparison = sbas.clock(
        sources,
        value,
        position=position,
        delay_ns=tot_dly,
        receiver=receiver,
        geos=geo,
        limits=limits,
        ionosphere=ionosphere,
        track_s=track,
        first=first,
        last=last,
    )
    comparison.save(series, plot, report)
    links.show_link(comparison, as_json)
