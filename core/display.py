"""Results as text for a person, in a terminal or a notebook."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import islice
from typing import Any, Final, TypeVar

_Class = TypeVar("_Class", bound=type)
_ITEMS_SHOWN: Final = 8
_WIDTH: Final = 200


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join("  ".join([line[0].ljust(first), *map(str.rjust, line[1:], others)]) for line in lines)


def facts_text(title: str, facts: Mapping[str, str]) -> str:
    """Control characters from a file's header must not reach the terminal."""
    width = max(map(len, facts))
    lines = [title, *(f"  {name:<{width}}  {value}" for name, value in facts.items())]
    return "\n".join("".join(letter if letter.isprintable() else "?" for letter in line) for line in lines)


def readable(result: _Class) -> _Class:
    """Let a dataclass or named tuple print as its `__str__`, or else as a line for each field, and then its warnings.

    A notebook shows `repr`, which would otherwise be pages of arrays.
    """
    body: Any = vars(result).get("__str__", _by_field)

    def text(self: Any) -> str:
        return "\n".join([body(self), *(f"Warning: {warning}" for warning in getattr(self, "warnings", ()))])

    for name in ("__str__", "__repr__"):
        setattr(result, name, text)
    return result


def _fields(value: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
    return dict(value._asdict()) if hasattr(value, "_asdict") else {}


def _by_field(result: Any) -> str:
    texts = {name: _brief(value, 3) for name, value in _fields(result).items() if name != "warnings"}
    shown = {name: text[:_WIDTH] + "…" * (len(text) > _WIDTH) for name, text in texts.items()}
    return facts_text(type(result).__name__, shown)


def _brief(value: Any, depth: int) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str | os.PathLike):
        return str(value)
    if isinstance(value, bytes):
        return counted(len(value), "byte")
    if hasattr(value, "shape") and value.shape:
        return counted(value.shape[0], "value")
    if named := value if isinstance(value, Mapping) else _fields(value):
        items = (f"{name}: {_brief(item, depth - 1)}" for name, item in named.items())
        return f"{{{_some(items, named, depth)}}}"
    if isinstance(value, list | tuple):
        return f"[{_some((_brief(item, depth - 1) for item in value), value, depth)}]"
    return str(value)


def _some(texts: Iterable[str], whole: Sized, depth: int) -> str:
    shown = list(islice(texts, _ITEMS_SHOWN if depth > 0 else 0))
    return ", ".join(shown + [f"… {len(whole)} in all"] * (len(whole) > len(shown)))
