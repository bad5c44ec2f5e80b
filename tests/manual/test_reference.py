"""The reference has every alarm that the source can raise and every key that station.toml takes, and no others."""

import ast
import re
import typing

import pydantic

from refsys.station.daemon.health._instrument_checks import _PRODUCT_WARNINGS
from refsys.station.daemon.health.service import _REMEDIES
from refsys.station.folder.settings.login import ServerLogin
from refsys.station.folder.settings.station import StationConfig
from refsys.station.folder.status_file import OF_THE_READER
from support.outside import PROJECT

PUT_TOGETHER = {
    "backlog.py": ["comparisons-unwritten", "twoway-unwritten"],
    "delivery.py": ["upload-overdue"],
    "health/_instrument_checks.py": [key for _, key, _ in _PRODUCT_WARNINGS],
    "health/service.py": list(_REMEDIES),
    "satclock/service.py": ["satellite-jump", "counter-jump", "station-clock-jump"],
    "twoway/service.py": ["twoway-session"],
}
"""The kinds of alarm in each file that does not spell them where it makes the `Problem`."""


def page(name):
    return (PROJECT / "docs" / "reference" / name).read_text(encoding="utf-8")


def code_words(text):
    return {word for code in re.findall(r"`([^`]+)`", text) for word in re.findall(r"[a-z][a-z0-9_-]*", code)}


def first_cells(text):
    return " ".join(re.findall(r"(?m)^\| (?:\| )?([^|]*)", text))


def test_every_alarm_is_listed():
    kinds, daemon = set(OF_THE_READER), PROJECT / "station" / "daemon"
    for path in daemon.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Problem":
                spelt = re.match(r"f?'([a-z-]+)[:']", ast.unparse(node.args[0]))
                kinds.update([spelt[1]] if spelt else PUT_TOGETHER[path.relative_to(daemon).as_posix()])
    assert code_words(first_cells(page("alarms.md").partition("## Causes")[0])) == kinds


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from models_in(inner)


def keys_in(annotation):
    """Those of a log-in are listed once for all tables."""
    for model in models_in(annotation):
        for key, field in model.model_fields.items():
            if not (issubclass(model, ServerLogin) and key in ServerLogin.model_fields):
                yield key
                yield from keys_in(field.annotation)


def test_every_key_is_listed_under_its_table():
    opening, *sections = page("configuration.md").split("\n## ")
    (login,), (secrets,) = ([one for one in sections if one.startswith(word)] for word in ("Logging in", "Secrets"))
    assert code_words(first_cells(login)) == set(ServerLogin.model_fields)
    known = {*StationConfig.model_fields, *ServerLogin.model_fields}
    for table, field in StationConfig.model_fields.items():
        (own,) = [one for one in sections if f"`[{table}]`" in one.partition("\n")[0]] or [opening]
        known |= (keys := set(keys_in(field.annotation)))
        assert {table, *keys} - code_words(own + secrets) == set(), f"[{table}] has keys that the reference lacks"
    assert code_words(first_cells(page("configuration.md"))) - known == {"true"}
