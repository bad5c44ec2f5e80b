from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument
from .._instrument import AddressOrName, LineOption, ModelOrStation, PasswordEnvOption, PasswordFileOption, UserOption
from ._shared import RecordOption

EXAMPLE = "refsys device send prs10 /dev/ttyUSB0 'SP?'"


def command(
    model: ModelOrStation,
    address: AddressOrName,
    text: Annotated[str, Argument(metavar="COMMAND", help="As in the manual, with no line end.")],
    line: LineOption = None,
    record: RecordOption = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Send one command as typed, and print the reply.

    Nothing checks the command: it can steer, reset or write permanent memory.
    """
    from ....device import instrument

    device = instrument(
        model, address, line=line, record=record, user=user, password_env=password_env, password_file=password_file
    )
    reply = device.send(text)
    show({"command": text, "reply": reply}, reply, as_json, device.warnings)
