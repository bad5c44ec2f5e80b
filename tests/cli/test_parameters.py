"""What scripts rely on in a command line, whichever library parses it."""

from pathlib import Path
from typing import Annotated, Literal

import click
import pytest

from refsys.cli.main import run
from refsys.cli.parameters import Argument, Option, command_from


def given(*words):
    def command(
        files: Annotated[list[Path], Argument()],
        days: Annotated[int, Option(min=1)] = 1,
        seed: int | None = None,
        mask: Annotated[float | None, Option("--mask-deg", min=0, max=90)] = None,
        nav: Annotated[list[Path] | None, Option()] = None,
        at: Annotated[tuple[float, float] | None, Option()] = None,
        law: Annotated[Literal["lqg", "low-pass"], Option(case_sensitive=False)] = "lqg",
        bias: bool = True,
    ):
        return locals()

    return command_from(command, "try").main(words, standalone_mode=False)


def test_what_is_not_given_has_the_functions_default():
    unset = dict.fromkeys(("seed", "mask", "nav", "at"))
    assert given("a") == {"files": [Path("a")], "days": 1, "law": "lqg", "bias": True, **unset}


def test_values_arrive_as_their_types():
    words = "a b --days 3.0 --seed -4 --mask-deg 5 --nav n --nav m --at -1 2e3 --law Low-Pass --no-bias"
    paths = {"files": [Path("a"), Path("b")], "nav": [Path("n"), Path("m")]}
    numbers = {"days": 3, "seed": -4, "mask": 5.0, "at": (-1.0, 2000.0)}
    assert given(*words.split()) == {**paths, **numbers, "law": "low-pass", "bias": False}


@pytest.mark.parametrize("words", ["", "a --days 2.5", "a --days 0", "a --mask-deg nan", "a --mask-deg 91", "a --at 1"])
def test_a_value_that_cannot_be_is_refused(words):
    with pytest.raises(click.UsageError):
        given(*words.split())


def test_an_interrupted_command_ends_with_the_shells_status(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("refsys.rinex.info", interrupted)
    assert run(["rinex", "info", "any"]) == 130
