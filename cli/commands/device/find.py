from ...output import JsonFlag, show
from .._instrument import Address, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import RecordOption

EXAMPLE = "refsys device find /dev/ttyUSB0"


def command(
    address: Address,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Tell what is on one port, and at which speed.

    It listens first, then asks with queries that change nothing on any supported instrument. It takes up to 30 s.
    """
    from .... import device

    models, line, identity, warnings, _ = device.find(
        address, record=record, user=user, password_env=password_env, password_file=password_file
    )
    keys = {
        "model": models[0],
        "alternatives": models[1:],
        "line": line and str(line),
        "serial": identity.serial,
        "firmware": identity.firmware,
        "identity": str(identity),
    }
    text = f"{' or '.join(models)}{f' at {line}' if line else ''}: {str(identity) or 'it did not name itself'}"
    show(keys, text, as_json, warnings)
