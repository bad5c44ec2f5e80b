"""A click command from a function whose parameters are `Annotated` with an `Option` or an `Argument`.

typer does the same, but loads pydantic to do it, which takes a fifth of the time of a short command.
"""

import datetime
import inspect
import math
from collections.abc import Callable
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import click


class Option:
    """Its names default to the parameter's. `min` and `max` limit a number, and the other settings are click's."""

    def __init__(self, *names: str, **settings: Any) -> None:
        self.names, self.settings = names, settings


class Argument(Option):
    pass


class _Whole(click.types.IntParamType):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        """A script may write 3 as 3.0."""
        whole, _, decimals = str(value).partition(".")
        number: Any = value if decimals.strip("0") else whole
        return super().convert(number, param, ctx)


class _WholeWithin(click.IntRange, _Whole):
    pass


class _Within(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def command_from(function: Callable[..., None], name: str, **settings: Any) -> click.Command:
    parameters = [_parameter(one) for one in inspect.signature(function).parameters.values()]
    return click.Command(name, callback=function, params=parameters, help=inspect.getdoc(function), **settings)


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    annotated = hasattr(parameter.annotation, "__metadata__")
    kind, declared = get_args(parameter.annotation) if annotated else (parameter.annotation, Option())
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    settings, required = dict(declared.settings), parameter.default is parameter.empty
    if not required and parameter.default is not None:
        settings["default"] = parameter.default
    if many := get_origin(kind) is list:
        (kind,) = get_args(kind)
        settings["callback"] = lambda _context, _parameter, values: list(values) or parameter.default
    settings["type"] = _type(kind, settings)
    if isinstance(declared, Argument):
        return click.Argument([parameter.name], required, nargs=-1 if many else None, **settings)
    word = parameter.name.replace("_", "-")
    names = declared.names or [f"--{word}/--no-{word}" if kind is bool else f"--{word}"]
    settings |= {"is_flag": True} if kind is bool else {"multiple": many}
    return click.Option([*names, parameter.name], required=required, show_default=True, **settings)


def _type(kind: Any, settings: dict[str, Any]) -> Any:
    """It takes out the settings that belong to the type."""
    if get_origin(kind) is tuple:
        return tuple(_type(part, settings) for part in get_args(kind))
    if get_origin(kind) is Literal:
        return click.Choice(get_args(kind), settings.pop("case_sensitive", True))
    if "min" in settings or "max" in settings:
        return (_WholeWithin if kind is int else _Within)(settings.pop("min", None), settings.pop("max", None))
    if kind is datetime.datetime:
        return click.DateTime(settings.pop("formats"))
    return {Path: click.Path(path_type=Path), int: _Whole()}.get(kind, kind)
