"""Spoil each command of a driver's dialogue in turn, and judge how the driver takes it."""

import re
from typing import NamedTuple

import pytest

from refsys.core.errors import InstrumentError
from refsys.core.time import SECOND
from support.emulated import connected, simulation

_NUMBER = re.compile(rb"(?<![\w.+-])[+-]?\d+(\.\d*)?(E[+-]?\d+)?(?![\w.(])")


class Trial(NamedTuple):
    command: object
    how: str
    values: dict | None
    """None after a stop."""
    remarks: list
    """The driver's warnings and doubts, and what the work returned under "remarks"; or the error that stopped it."""
    seconds: float


def refused(bench, command):
    bench.inject("unknown_command", "it", command=command)


def unanswered(bench, command):
    bench.inject("ignored_command", "it", command=command)


def rewriting(rewrite):
    """A spoiler that passes the text of the replies to a command through `rewrite`."""

    def spoil(bench, command):
        emulator, asked = bench.emulator("it"), [b""]
        ending = rb"(?<![A-Za-z])" + re.escape(command.encode()) + rb"\s*$"
        receive, send = emulator.receive, emulator.send

        def hear(data, now):
            asked[0] = data
            receive(data, now)

        def say(data, at):
            spoilt = re.search(ending, asked[0]) and data.isascii() and data.strip() != asked[0].strip()
            send(rewrite(data) if spoilt else data, at)

        emulator.receive, emulator.send = hear, say

    return spoil


def _in_exponent_form(reply):
    return _NUMBER.sub(lambda found: re.sub(rb"E(.)", rb"E\g<1>0", b"%+.15E" % float(found[0])), reply)


SPOILERS = {
    "refused": refused,
    "unanswered": unanswered,
    "exponent form": rewriting(_in_exponent_form),
    "decimal comma": rewriting(lambda reply: re.sub(rb"(?<=\d)\.(?=\d)", b",", reply)),
}
"""For text dialogues. Each is called with the bench and the command, before the driver connects to "it"."""


def text_commands(writes):
    """The distinct lines that a driver sent."""
    return list(dict.fromkeys(line.decode() for data in writes for line in data.splitlines() if line.strip()))


def trials(instrument, work, commands=text_commands, spoilers=SPOILERS, **tables):
    """The clean trial, then one for each command and spoiler. `work(driver)` returns a dictionary of values."""
    writes = []

    def run(command, how):
        with simulation(instruments={"it": instrument}, **tables) as host, connected(host, "it") as driver:
            if how:
                spoilers[how](host.bench, command)
            else:
                driver.transport.tap = lambda way, data: way == "out" and writes.append(data)
            try:
                values = dict(work(driver))
                remarks = [*driver.leeway.doubts, *driver.leeway.warnings, *values.pop("remarks", ())]
            except InstrumentError as error:
                values, remarks = None, [str(error)]
            return Trial(command, how, values, remarks, (host.bench.now - host.bench.laboratory.start) / SECOND)

    clean = run(None, "")
    return [clean, *(run(command, how) for command in commands(writes) for how in spoilers)]


def faults_of(found, essential, name_of=str, most_lost=4, rel=0.0, longest_s=120.0):
    """A sentence for each trial that breaks the rule: the other values and one named warning, or a clear stop.

    `essential` is a regular expression for the commands that may stop the driver, and `name_of` gives the part of
    a command that a warning must show. A trial that loses nothing needs no warning.
    """
    clean, *spoilt = found
    assert clean.values, clean
    assert spoilt
    faults = []
    for trial in spoilt:
        remarks = [remark for remark in trial.remarks if remark not in clean.remarks]
        if trial.seconds > longest_s:
            fault = f"it took {trial.seconds:.0f} s"
        elif trial.values is None:
            fault = None if re.search(essential, str(trial.command)) else "it stopped"
        else:
            fault = _fault(trial, clean.values, remarks, name_of(trial.command), most_lost, rel)
        if fault:
            faults.append(f"{trial.command} {trial.how}: {fault}: {remarks}")
    return faults


def _fault(trial, right, remarks, name, most_lost, rel):
    lost = right.keys() - trial.values.keys()
    near = {key: pytest.approx(one, rel=rel, abs=0) if isinstance(one, float) else one for key, one in right.items()}
    other = [key for key, value in trial.values.items() if value != near.get(key)]
    # A setting that was refused is rightly read back as it was, if the warning says so.
    if wrong := {key: trial.values[key] for key in other if not any(key in remark for remark in remarks)}:
        return f"wrong values {wrong}"
    if len(lost) > most_lost:
        return f"it lost {sorted(lost)}"
    if len(remarks) > 1 or (lost and not remarks):
        return f"{len(remarks)} warnings"
    return "the warning does not name it" if remarks and name not in remarks[0] else None
