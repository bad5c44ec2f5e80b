from dataclasses import asdict

from ...output import JsonFlag, show
from .._instrument import Address, LineOption, Model, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import RecordOption

EXAMPLE = "refsys device identify prs10 /dev/ttyUSB0"


def command(
    model: Model,
    address: Address,
    line: LineOption = None,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Ask an instrument what it is."""
    from ....workflows.device import Device, login_from, open_device

    device = Device(model, address, line, record, login=login_from(user, password_env, password_file))
    with open_device(device) as driver:
        identity = driver.identify()
    show({"role": driver.role, **asdict(identity)}, f"{identity} ({driver.role})", as_json, driver.leeway.take_news())
