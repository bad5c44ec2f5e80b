from dataclasses import asdict

from ...output import JsonFlag, show
from .._instrument import AddressOrName, LineOption, ModelOrStation, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import RecordOption

EXAMPLE = "refsys device identify prs10 /dev/ttyUSB0"


def command(
    model: ModelOrStation,
    address: AddressOrName,
    line: LineOption = None,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Ask an instrument what it is."""
    from ....workflows.device import Device, login_from
    from ....workflows.station.instrument import reach

    device = reach(Device(model, address, line, record, login=login_from(user, password_env, password_file)))
    role, identity = device.identify()
    show({"role": role, **asdict(identity)}, f"{identity} ({role})", as_json, device.warnings)
