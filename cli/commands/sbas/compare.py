from pathlib import Path
from typing import Annotated

from ...output import JsonFlag
from ...parameters import Argument, Option
from .. import _links as links
from . import _options as options

EXAMPLE = "refsys sbas compare a.obs b.obs --messages day.sbs --report link.html"


def command(
    a: Annotated[Path, Argument(help="A capture, a RINEX file, a folder of either, or a station.")],
    b: Annotated[Path, Argument(help="The same for the other clock.")],
    messages: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A message log, capture or navigation file for both ends. Repeatable."),
    ] = None,
    corrected_orbit: Annotated[
        bool, Option("--corrected-orbit", help="Apply the network's corrections to the GEO's orbit.")
    ] = False,
    position_a: options.Position = None,
    position_b: options.Position = None,
    tot_dly_a: options.Delay = None,
    tot_dly_b: options.Delay = None,
    receiver_a: options.Receiver = None,
    receiver_b: options.Receiver = None,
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
    """Measure clock A − clock B in common view of the GEOs that both see."""
    from .... import sbas

    limits = links.track_filter(no_filter, min_elevation, max_dsg=max_dsg, outliers=outliers)
    comparison = sbas.compare(
        a,
        b,
        messages=messages,
        corrected_orbit=corrected_orbit,
        positions=(position_a, position_b),
        delays_ns=(tot_dly_a, tot_dly_b),
        receivers=(receiver_a, receiver_b),
        geos=geo,
        limits=limits,
        ionosphere=ionosphere,
        track_s=track,
        first=first,
        last=last,
    )
    comparison.save(series, plot, report)
    links.show_link(comparison, as_json)
