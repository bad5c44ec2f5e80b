from contextlib import closing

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
    from ....workflows.device import Device, login_from
    from ....workflows.station.instrument import reach

    device = reach(Device(model, address, line, record, login=login_from(user, password_env, password_file)))
    with closing(device.readings(0.0, configure)) as readings:
        reading = next(readings)
    cells = reading_cells(reading)
    width = max((len(name) for name, _ in cells), default=0)
    show(reading_keys(reading), "\n".join(f"{name:{width}}  {text}" for name, text in cells), as_json, device.warnings)
