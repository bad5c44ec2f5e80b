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
    from ....device import instrument

    device = instrument(
        model, address, line=line, record=record, user=user, password_env=password_env, password_file=password_file
    )
    role, identity = device.identify()
    show({"role": role, **asdict(identity)}, f"{identity} ({role})", as_json, device.warnings)
