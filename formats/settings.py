"""TOML files that people write, checked against a model: a station, a laboratory, a campaign."""

import datetime
import difflib
import functools
import re
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final, TypeVar

import pydantic
import tomli_w

from ..core.errors import ConfigError, DataError
from ._toml import parse_toml
from .dates import in_iso_form
from .text import read_verbatim

_SIZE_LIMIT: Final = 4 << 20
_MISTAKES_NAMED: Final = 30
_TABLE_WANTED: Final = 'write a table here, such as { "NAME" = VALUE }'


class Section(pydantic.BaseModel):
    """A table of a settings file. Unknown keys are refused; known ones, and keywords, may be in any letter case."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _fold_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = _keys(cls)
        folded = {(key.lower() if key.lower() in known else key): value for key, value in table.items()}
        if len(folded) < len(table):
            raise ValueError("a key is given twice, in different letter case")
        return folded

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _as_meant(cls, value: Any, field: pydantic.ValidationInfo) -> Any:
        return _as_meant(value, _kinds_of(cls, field.field_name or ""))


_Model = TypeVar("_Model", bound=Section)


def shaped(pattern: str, wanted: str) -> pydantic.AfterValidator:
    """For text of a fixed form. pydantic's own message would only quote the pattern."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"write {wanted} here, not {text[:60]!r}")
        return text

    return pydantic.AfterValidator(check)


def read_settings(path: Path, model: type[_Model]) -> _Model:
    """Read and check a file. The `ConfigError` has a line for each mistake."""
    return parse_settings(settings_text(path), model, str(path))


def settings_text(path: Path) -> str:
    try:
        return read_verbatim(path, _SIZE_LIMIT)
    except DataError as error:
        raise ConfigError(str(error)) from None


def parse_settings(text: str, model: type[_Model], source: str) -> _Model:
    return check_settings(parse_toml(text, source, _keys(model), _keys_within(model)), model, source, text)


def check_settings(table: Mapping[str, Any], model: type[_Model], source: str, text: str = "") -> _Model:
    """Check a table that is already parsed. Given its `text`, mistakes are named with their line."""
    try:
        return model.model_validate(table)
    except pydantic.ValidationError as error:
        mistakes = error.errors()[:_MISTAKES_NAMED]
        raise ConfigError("\n".join(_explain(item, model, text, source) for item in mistakes)) from None


def toml_string(text: str) -> str:
    """Any text as a quoted TOML string."""
    return tomli_w.dumps({"text": text}).removeprefix("text = ").removesuffix("\n")


def _as_meant(value: Any, kinds: tuple[object, ...]) -> Any:
    """pydantic would take true for the number 1, and an MJD for seconds since 1970."""
    if isinstance(value, list) or (isinstance(value, dict) and dict in kinds):
        items = [_as_meant(item, kinds) for item in (value if isinstance(value, list) else value.values())]
        return items if isinstance(value, list) else dict(zip(value, items, strict=True))
    if isinstance(value, bool) and (float in kinds or int in kinds) and bool not in kinds:
        raise ValueError("write a number here, not true or false")
    if datetime.datetime in kinds or datetime.date in kinds:
        if isinstance(value, str | int | float) and re.fullmatch(r"[-+\d]\d*\.?\d*", str(value).strip()):
            raise ValueError("write a UTC date as 2026-01-15, not as a number")
        return in_iso_form(value) if isinstance(value, str) else value
    if isinstance(value, str) and value not in kinds and str not in kinds:
        return next((word for word in kinds if isinstance(word, str) and word.lower() == value.strip().lower()), value)
    return value


@functools.cache
def _kinds_of(section: type[Section], name: str) -> tuple[object, ...]:
    return tuple(_kinds_in(section.model_fields[name].annotation))


def _kinds_in(annotation: object) -> Iterator[object]:
    """Every type and keyword that it names, except the keys of a table."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    yield origin or annotation
    for argument in arguments[1:] if origin is dict else arguments:
        yield from _kinds_in(argument)


def _explain(mistake: Mapping[str, Any], model: type[Section], text: str, source: str) -> str:
    location = tuple(part for part in mistake["loc"] if part != "[key]")  # pydantic's mark for a table's own name
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    line = _line_of(location, text)
    place = source if line is None else f"{source}, line {line}"
    if mistake["type"] == "extra_forbidden":
        known = [name for section in _sections_at(model, location[:-1]) for name in _keys(section)]
        close = difflib.get_close_matches(str(location[-1]).lower(), known, n=1)
        hint = f"did you mean '{close[0]}'?" if close else f"the keys here are {', '.join(known)}."
        return f"{place}: unknown key '{key}'; {hint}"
    if mistake["type"] == "missing":
        return f"{source}: '{key}' is missing."
    cause = _TABLE_WANTED if mistake["type"] in ("dict_type", "model_type") else mistake["msg"]
    cause = cause.removeprefix("Value error, ").rstrip(".")
    cause += "" if cause.endswith("?") else "."
    return f"{place}: {key}: {cause}" if key else f"{place}: {cause}"


def _keys(section: type[pydantic.BaseModel]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


@functools.cache
def _keys_within(section: type[Section]) -> frozenset[str]:
    """Those of its tables too, at any depth."""
    kinds = {kind for name in section.model_fields for kind in _kinds_of(section, name) if isinstance(kind, type)}
    inner = (kind for kind in kinds if issubclass(kind, Section) and kind is not section)
    return frozenset(_keys(section)).union(*map(_keys_within, inner))


def _sections_at(model: type[Section], location: tuple[str | int, ...]) -> list[type[Section]]:
    sections = [model]
    for part in location:
        # A part that names no field is a list index, a user's own name or a union's tag.
        fields = [section.model_fields[str(part)] for section in sections if part in section.model_fields]
        kinds = [kind for field in fields for kind in _kinds_in(field.annotation)]
        sections = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)] or sections
    return sections


def _line_of(location: tuple[str | int, ...], text: str) -> int | None:
    """The line of the key, if only one line can be meant: tomllib keeps no positions."""
    names = [part for part in location if isinstance(part, str)]
    if not names:
        return None
    key = re.compile(rf'\s*+\[*+([\w.-]*\.)?"?{re.escape(names[-1])}"?\s*[=\]]', re.IGNORECASE)
    lines = [number for number, line in enumerate(text.split("\n"), 1) if key.match(line)]
    return lines[0] if len(lines) == 1 else None
