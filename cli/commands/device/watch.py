from contextlib import closing, suppress
from itertools import islice
from typing import Annotated

from ....core.errors import UsageError
from ...output import JsonFlag, show, warn
from ...parameters import Option
from .._instrument import AddressOrName, LineOption, ModelOrStation, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import ConfigureFlag, RecordOption, reading_cells, reading_keys

EXAMPLE = "refsys device watch vaisala /dev/ttyUSB0 --interval 10"


def command(
    model: ModelOrStation,
    address: AddressOrName,
    interval: Annotated[float, Option(help="Seconds between readings. A counter gives one a pulse.")] = 1.0,
    count: Annotated[int | None, Option(min=1, help="Stop after this many readings.")] = None,
    configure: ConfigureFlag = False,
    line: LineOption = None,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print readings, one a line, until Ctrl-C.

    With --json they are printed together at the end.
    """
    from ....device import instrument

    device = instrument(
        model, address, line=line, record=record, user=user, password_env=password_env, password_file=password_file
    )
    if not 0 <= interval <= 86_400:
        raise UsageError(f"--interval must be from 0 to 86400 seconds, not {interval:g}.")
    taken = []
    try:
        with suppress(KeyboardInterrupt), closing(device.readings(interval, configure)) as readings:
            for reading in islice(readings, count):
                warn(device.warnings)
                device.warnings.clear()
                if as_json:
                    taken.append(reading_keys(reading))
                else:
                    cells = (f"{name}={text}" for name, text in reading_cells(reading))
                    print(reading.time, *cells, sep="  ", flush=True)
    finally:
        if taken:  # also those before a lost link
            show({"readings": taken}, "", as_json)
