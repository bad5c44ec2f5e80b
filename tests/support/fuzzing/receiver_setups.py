"""Receivers' whole set-ups, with log-in, position, signals and external clock. An input's first byte picks the case.

The input holds a reply for each command in turn. Where it ends, the emulator answers.
"""

from refsys.drivers.roles import ReceiverSettings
from support.fuzzing.receivers import sealed
from support.fuzzing.spoiling import CUT, Parser
from support.wired import Wire

_PLACE = (3_582_105.2910, 532_589.7313, 5_232_754.8054)
_CASES = (
    ("zed-f9t", {"variant": "l5"}),
    ("zed-f9t", {"variant": "f10t", "port": "uart1"}),
    ("m8t", {}),
    ("mosaic-t", {"reference": "reference", "user": "lab", "password": "s3cret"}),
    ("polarx5tr", {"variant": "timesys"}),
    ("oem7", {"reference": "reference"}),
    ("javad", {"reference": "reference"}),
    ("smt360", {}),
)


def _set_up(case, intercept):
    model, options = _CASES[case % len(_CASES)]
    wire = Wire(model, used=True, **options)
    wire.intercept, receiver = lambda command: intercept(wire, command), wire.driver()
    return receiver.identify(), receiver.configure(ReceiverSettings(_PLACE, "reference" in options))


def _parse(data, _):
    replies = iter(data[1:].split(CUT))

    def answer(wire, command):
        emulated, given = wire.obey(command), next(replies, None)
        if given is not None and given.startswith(b"\xb5\x62"):
            return b"".join(sealed(b"\xb5\x62" + part) for part in given.split(b"\xb5\x62")[1:])
        return emulated if given is None else given

    return _set_up(sum(data[:1]), answer)


def _sample(case):
    replies = []
    _set_up(case, lambda wire, command: replies.append(wire.obey(command)) or replies[-1])
    return bytes([case]) + CUT.join(replies)


PARSERS = {"receiver-set-ups": Parser(_parse, lambda: [_sample(case) for case in range(len(_CASES))])}
