"""The files that make a station a system service. They are written for the administrator, never installed."""

import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from ...core.errors import UsageError
from ...formats.files import write_file
from ...station.folder.station import Station
from ._udev import udev_rules


@dataclass(frozen=True)
class Installation:
    unit: Path
    rules: Path
    addresses: dict[str, str]
    """The stable port that the rules give each instrument."""
    commands: list[str]
    """For root, to install them."""
    warnings: list[str]


def write_service_files(station: Station, out: Path, user: str, writable: Sequence[Path] = ()) -> Installation:
    """`writable` are the folders outside the station's own that the daemon may change."""
    if not re.fullmatch(r"[a-z_][a-z0-9_-]{0,30}", user):
        raise UsageError(f"{user!r} cannot be a user's name; use small letters, digits, '-' and '_'.")
    folder, python = station.folder.resolve(), Path(sys.executable)
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", folder.name).strip("-")[:64] or "station"
    folders = [folder, *(path.resolve() for path in writable)]
    ports = [Path(section.address) for section in station.config.instruments.values()]
    temporary = any(path.is_relative_to(top) for path in (python, *folders, *ports) for top in ("/tmp", "/var/tmp"))
    if temporary:  # without a private one, ProtectSystem leaves no place for temporary files
        folders.append(Path("/tmp"))
    text = files(__package__).joinpath("templates", "refsys.service").read_text("utf-8")
    text = text.format(
        name=name,
        user=user,
        python=_quoted(python),
        folder=_quoted(folder),
        # A share that is not mounted must not keep the station from logging.
        writable=" ".join([_quoted(folder), *(_quoted(path, "-") for path in folders[1:])]),
        private_tmp="no" if temporary else "yes",
    )
    warnings = [
        f"{path} is closed to other users, so {user} cannot reach {needed}; move that, or choose --user."
        for needed in (python.resolve(), Path(__file__).parent, folder)
        for path in [parent for parent in needed.parents if _closed_to(parent, user)][-1:]
    ]
    rules_text, addresses = udev_rules(station.config, name, warnings)
    unit, rules = out / f"refsys-{name}.service", out / f"70-refsys-{name}.rules"
    write_file(unit, text)
    write_file(rules, rules_text)
    commands = [
        "groupadd --force --system dialout",  # some distributions lack it, and then the unit cannot start
        f"id {user} || useradd --system --no-create-home --shell /usr/sbin/nologin {user}",
        shlex.join(["chown", "-R", f"{user}:", str(folder)]),
        shlex.join(["cp", str(rules.resolve()), "/etc/udev/rules.d/"]),
        "udevadm control --reload && udevadm trigger",
        shlex.join(["cp", str(unit.resolve()), "/etc/systemd/system/"]),
        f"systemctl daemon-reload && systemctl enable --now {unit.name}",
    ]
    return Installation(unit, rules, addresses, commands, warnings)


def _quoted(path: Path, prefix: str = "") -> str:
    # systemd's settings differ in how they undo escapes, so what would need one is refused.
    if not str(path).isprintable() or set(str(path)) & set("\"'\\$"):
        raise UsageError(f"{str(path)!r} cannot stand in a systemd unit; use a path without quotes, '\\' and '$'.")
    return f'"{prefix}{str(path).replace("%", "%%")}"'


def _closed_to(folder: Path, user: str) -> bool:
    try:
        return not folder.stat().st_mode & 0o001 and user not in (folder.owner(), folder.group())
    except KeyError:  # an owner without a name
        return True
