from typing import Annotated

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...parameters import Option
from .._instrument import AddressOrName, LineOption, ModelOrStation
from ._shared import RecordOption

EXAMPLE = "refsys device steer 5071a /dev/ttyUSB0 --frequency -2.5e-14 --yes"


def command(
    model: ModelOrStation,
    address: AddressOrName,
    frequency: Annotated[
        float | None, Option(help="Set the fractional frequency offset to this. Positive is faster.")
    ] = None,
    advance_ns: Annotated[float | None, Option(help="Make the 1 PPS earlier by this; later if negative.")] = None,
    yes: Annotated[bool, Option("--yes", help="Do it. Without this nothing is sent.")] = False,
    line: LineOption = None,
    record: RecordOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Steer a standard's frequency or step its phase.

    Through a running station, it enters the steering's history and logbook.
    """
    from ....device import instrument

    if (frequency is None) == (advance_ns is None):
        raise UsageError("Give either --frequency or --advance-ns.")
    device = instrument(model, address, line=line, record=record)
    if not yes:
        raise UsageError(f"This would steer {device}; add --yes to do it. Nothing was sent.")
    if frequency is not None:
        before, after = device.steer_frequency(frequency)
        text = f"The frequency offset was {before:.7g} and reads back as {after:.7g}."
        show({"previous_frequency_offset": before, "frequency_offset": after}, text, as_json, device.warnings)
    elif advance_ns is not None:
        step_ns = round(device.step_phase(advance_ns / 1e9) * 1e9, 6)
        text = f"The 1 PPS was made {abs(step_ns):.12g} ns {'later' if step_ns < 0 else 'earlier'}."
        show({"advance_ns": step_ns}, text, as_json, device.warnings)
