from ...output import JsonFlag, show
from .._instrument import AddressOrName, LineOption, ModelOrStation, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import ConfigureFlag, RecordOption, reading_cells, reading_keys

EXAMPLE = "refsys device read 5071a /dev/ttyUSB0"


def command(
    model: ModelOrStation,
    address: AddressOrName,
    configure: ConfigureFlag = False,
    line: LineOption = None,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Take one reading: telemetry, an interval or a receiver's state.

    A counter is first set up for two 1 PPS signals.
    """
    from ....device import instrument

    device = instrument(
        model, address, line=line, record=record, user=user, password_env=password_env, password_file=password_file
    )
    reading = device.read(configure)
    cells = reading_cells(reading)
    width = max((len(name) for name, _ in cells), default=0)
    show(reading_keys(reading), "\n".join(f"{name:{width}}  {text}" for name, text in cells), as_json, device.warnings)
