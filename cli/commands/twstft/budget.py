from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from .._links import facts_text

EXAMPLE = "refsys twstft budget --uplink 45 2 14250 --downlink 8 24 10950 --signal-mhz 2.5"

_METAVAR = "EIRP G/T MHZ"


def command(
    uplink: Annotated[
        tuple[float, float, float],
        Option(metavar=_METAVAR, help="The station's dBW, the satellite's dB/K, and the carrier."),
    ],
    downlink: Annotated[
        tuple[float, float, float],
        Option(metavar=_METAVAR, help="The satellite's dBW for this signal, the station's dB/K, the carrier."),
    ],
    signal_mhz: Annotated[float, Option(help="The tone, chip rate or carrier whose phase is timed.")],
    bandwidth_hz: Annotated[float, Option(help="The noise bandwidth of one reading.")] = 1.0,
    range_km: Annotated[tuple[float, float], Option(metavar="UP DOWN")] = (38_500.0, 38_500.0),
    readings: Annotated[int, Option(min=3, max=10**9, help="In a session.")] = 120,
    as_json: JsonFlag = False,
) -> None:
    """The least white noise that a link budget allows."""
    from .... import twstft

    noise = twstft.budget(uplink, downlink, signal_mhz, bandwidth_hz=bandwidth_hz, range_km=range_km, readings=readings)
    facts = {
        "C/N0": f"{noise.total_dbhz:.1f} dBHz: {noise.uplink_dbhz:.1f} up and {noise.downlink_dbhz:.1f} down",
        "One reading": f"{noise.reading_ns:.3g} ns",
        "One session's clock difference": f"{noise.session_ns:.3g} ns",
    }
    show(vars(noise), facts_text("White noise", facts), as_json)
