from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from .._instrument import Address, LineOption, Model, PasswordEnvOption, PasswordFileOption, UserOption

EXAMPLE = "refsys device test prs10 /dev/ttyUSB0"

_SENDING = (
    "Attach it, unedited, to a bug report, whether it passed or failed: it is enough to mend the driver. "
    "It holds the address, the serial number and a receiver's position, but no password."
)


def command(
    model: Model,
    address: Address,
    steer: Annotated[bool, Option("--steer", help="Also steer a standard a little, and back.")] = False,
    channel: Annotated[list[int] | None, Option(help="Move a switch to this channel. Repeat it.")] = None,
    counter: Annotated[
        tuple[str, str] | None,
        Option(metavar="MODEL ADDRESS", help="Check signs with a counter that a reference starts."),
    ] = None,
    device_starts: Annotated[bool, Option("--device-starts", help="The counter is wired the other way.")] = False,
    counter_line: Annotated[str | None, Option(metavar="BAUD[,8N1]", help="The counter's settings.")] = None,
    skip: Annotated[list[str] | None, Option(metavar="COMMAND", help="As skip_commands. Repeat it.")] = None,
    setup: Annotated[list[str] | None, Option(metavar="COMMAND", help="As setup_commands. Repeat it.")] = None,
    line: LineOption = None,
    record: Annotated[
        Path | None, Option(metavar="FILE", help="The report, with the dialogue.  [default: MODEL-report.txt]")
    ] = None,
    user: UserOption = None,
    password_env: PasswordEnvOption = None,
    password_file: PasswordFileOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Test an instrument against its role, and write a report.

    This changes the working settings of a receiver or counter. It steers or switches only if asked to.
    """
    from .... import device

    report = record or Path(f"{model.lower()}-report.txt")
    checks = device.examine(
        model,
        address,
        steer=steer,
        channels=channel or (),
        counter=counter,
        counter_line=counter_line,
        device_starts=device_starts,
        skip_commands=skip or (),
        setup_commands=setup or (),
        line=line,
        record=report,
        user=user,
        password_env=password_env,
        password_file=password_file,
    )
    passed = all(check.outcome != "failed" for check in checks)
    lines = [f"{check.outcome:8}{check.name}: {check.detail}" for check in checks]
    keys = {"passed": passed, "checks": [check._asdict() for check in checks], "report": report}
    show(keys, "\n".join([*lines, f"The report is in {report}.", _SENDING]), as_json)
    if not passed:
        raise SystemExit(1)
