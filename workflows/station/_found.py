"""Put the instruments that are found at some addresses in place of the examples in a new station.toml."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from ...core.errors import InstrumentError, UsageError
from ...core.host import Host
from ...drivers.finding import Found
from ...drivers.registry import find_driver
from ...drivers.roles import Receiver
from ...drivers.transports.ports import stable_name
from ...formats.settings import toml_string
from ...formats.toml_text import toml_text
from ..device import find_device, login_from

_TABLES: Final = {
    "receiver": ("receivers", "gnss"),
    "counter": ("counters", "tic"),
    "standard": ("standards", "standard"),
    "sensor": ("sensors", "room"),
    "switch": ("switches", "mux"),
}
"""For each role, its table and the name of its first instrument."""
_EXAMPLES: Final = re.compile(
    r"^\[receivers\.gnss\]\nmodel = .*?\naddress = .*?\n(?P<receiver>.*?)"
    r"^\[counters\.tic\]\nmodel = .*?\naddress = .*?\n(?P<counter>.*?\n)\n",
    re.DOTALL | re.MULTILINE,
)


def with_found_instruments(
    template: str,
    addresses: Sequence[str],
    user: str | None,
    password_env: str | None,
    password_file: Path | None,
    host: Host | None,
    warnings: list[str],
) -> str:
    login = login_from(user, password_env, password_file)
    if len(set(map(os.path.realpath, addresses))) < len(addresses):
        raise UsageError("An address is given twice.")
    found = {address: find_device(address, login, host=host) for address in addresses}
    roles = [find_driver(one.models[0]).role for one in found.values()]
    paired = roles.count("receiver") == roles.count("counter") == 1
    examples = _EXAMPLES.search(template)
    assert examples
    tables, counts = [], Counter[str]()
    for (address, one), role in zip(found.items(), roles, strict=True):
        if len(one.models) > 1 and not one.identity.model:
            raise InstrumentError(f"{' '.join(one.warnings)} It is a {' or '.join(one.models)}. Nothing was written.")
        counts[role] += 1
        group, name = _TABLES[role]
        name += str(counts[role]) if counts[role] > 1 else ""
        warnings += [f"{name}: {warning}" for warning in one.warnings]
        text = toml_text({group: {name: _keys(address, one)}}).lstrip()
        driver = find_driver(one.models[0])
        if issubclass(driver, Receiver):
            if login and one.logged_in:
                place = ("env", password_env) if password_env else ("file", str(Path(password_file or "").absolute()))
                text += f"user = {toml_string(login.user)}\npassword = {{ {place[0]} = {toml_string(place[1])} }}\n"
            text += _receiver_keys(examples["receiver"], name, counts[role], paired)
            assumed = "the reference starts the counter, and its pulse stops it" if paired else "it has no reference"
            warnings.append(f"{name}: no port shows the wiring, so check it. The file says that {assumed}.")
        else:
            text += (examples["counter"] if role == "counter" else "") + "\n"
        tables.append(text)
    return template[: examples.start()] + "".join(tables) + template[examples.end() :]


def _keys(address: str, found: Found) -> dict[str, object]:
    factory = find_driver(found.models[0]).line
    line = found.line or factory
    return {
        "model": found.models[0],
        "address": stable_name(address),
        "baud": None if line.baud == factory.baud else line.baud,
        "framing": None if line.framing == factory.framing else line.framing,
    }


def _receiver_keys(example: str, name: str, number: int, paired: bool) -> str:
    text = example.replace("receivers.gnss.", f"receivers.{name}.").replace('id = "01"', f'id = "{number:02d}"')
    if paired:
        return text
    text = text.replace('\nwiring = "counter"', '\nwiring = "none"')
    return re.sub(r"(?m)^(?=(counter|counter_start|pulse_delay_ns) =)", "# ", text)
