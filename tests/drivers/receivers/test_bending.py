"""Each command of each receiver's dialogue is spoilt in turn: refused, unanswered, or answered in other numbers."""

import re
from typing import NamedTuple

import pytest

from refsys.core.errors import InstrumentError
from refsys.core.time import SECOND
from refsys.drivers.leeway import Adjustments
from refsys.drivers.receivers.javad.frames import message
from refsys.drivers.receivers.novatel.frames import ascii_log
from refsys.drivers.receivers.trimble import packets as tsip
from refsys.drivers.receivers.ublox import frames as ubx
from refsys.drivers.receivers.ublox.layouts import Message
from refsys.drivers.roles import ReceiverSettings
from support.wired import Wire

POSITION = (3_582_105.2910, 532_589.7313, 5_232_754.8054)
FREE = ReceiverSettings(POSITION, pulse_delay_s=1.5e-6)
EXTERNAL = ReceiverSettings(POSITION, external_clock=True)
CASES = {
    "zed-f9t": ("zed-f9t", FREE, {"variant": "l5"}),
    "m8t": ("m8t", FREE, {}),
    "mosaic-t": ("mosaic-t", EXTERNAL, {"reference": "reference", "user": "lab", "password": "s3cret"}),
    "polarx5tr": ("polarx5tr", FREE, {}),
    "oem7": ("oem7", FREE, {}),
    "oem7-external": ("oem7", EXTERNAL, {"reference": "reference"}),
    "javad": ("javad", FREE, {}),
    "javad-external": ("javad", EXTERNAL, {"reference": "reference"}),
    "smt360": ("smt360", ReceiverSettings(pulse_delay_s=1.5e-6), {}),
}
ESSENTIAL = (
    rb"\xb5\x62\x0a\x04|getReceiverCap|login|lstInternal|getSBFOutput\r"
    rb"|LOG VERSIONA|print,/par/rcv/ver/board|\x10\x1c\x03"
)
NUMBER = re.compile(rb"(?<=[ ,;%])[-+]?\d+(\.\d+)?(?=[,\r}]|$)")


class Outcome(NamedTuple):
    configuration: object
    remarks: set
    doubts: tuple
    wire: Wire


def untagged(command):
    return re.sub(rb"^%\d+%", b"", command)


def set_up(case, spoilt=None, answer=None, skip=()):
    model, settings, options = CASES[case]
    wire = Wire(model, used=True, **options)
    wire.intercept = lambda command: answer(wire, command) if untagged(command) == spoilt else None
    receiver = wire.driver()
    receiver.leeway.adjustments = Adjustments(skip=skip)
    receiver.identify()
    configuration = receiver.configure(settings)
    leeway = receiver.leeway
    return Outcome(configuration, {*configuration.refused, *leeway.warnings, *leeway.doubts}, leeway.doubts, wire)


def refused(wire, command):
    if command.startswith(b"\xb5"):
        return ubx.frame(Message.ACK_NAK, command[2:4])
    if command.startswith(b"\x10"):
        return tsip.frame(tsip.Packet.REJECTED, command[1:3])
    if tag := re.match(rb"%\d+%", command):
        return message(b"ER", tag[0] + b"{2,,wrong 1st parameter}")
    if command.endswith(b"\r\n"):
        return b"\r\n<ERROR:Invalid Message ID\r\n[USB1]"
    return b"$R? %s: Invalid command!\r\nUSB1>" % command.split(b",")[0].strip()


def unanswered(wire, command):
    return b""


def renumbered(form):
    def numbers(text):
        return NUMBER.sub(lambda found: form(float(found[0])).encode(), text)

    def answer(wire, command):
        reply = wire.obey(command)
        if tag := re.match(rb"%\d+%", command):
            return message(reply[:2], tag[0] + numbers(b"," + reply[5:].removeprefix(tag[0]).strip())[1:])
        if command.endswith(b"\r\n"):
            return re.sub(rb"#(.*?;)(.*)\*.{8}\r\n", lambda log: ascii_log((log[1] + numbers(log[2])).decode()), reply)
        echo, end, rest = reply.partition(b"\r\n")
        return echo + end + numbers(rest) if reply.isascii() else reply

    return answer


SPOILS = {
    "refused": refused,
    "unanswered": unanswered,
    "exponent": renumbered("{:+.14E}".format),
    "decimal comma": renumbered(lambda number: f"{number + 0.0:.3f}".replace(".", ",")),
}


def commands_of(sound):
    """Of those that differ only in a signal's or message's name, the first two and the last stand for all."""
    alike = {}
    for command in dict.fromkeys(map(untagged, sound.wire.sent)):
        kind = re.match(rb"DLLTIMECONST|em,,|LOG (?=\w+B ONNEW)", command)
        alike.setdefault(kind[0] if kind else command, []).append(command)
    return [one for group in alike.values() for one in dict.fromkeys(group[:2] + group[-1:]) if b"SSSS" not in one]


@pytest.mark.parametrize("spoil", SPOILS)
@pytest.mark.parametrize("case", CASES)
def test_a_spoilt_command_costs_one_named_value_or_stops_clearly(case, spoil):
    sound = set_up(case)
    assert sound.remarks == set()
    for command in commands_of(sound):
        if spoil not in ("refused", "unanswered") and not NUMBER.search(
            sound.wire.replies[command].replace(b"*", b",")
        ):
            continue
        try:
            found, remarks, doubts, wire = set_up(case, command, SPOILS[spoil])
        except InstrumentError:
            assert re.match(ESSENTIAL, command), command
            continue
        assert len(remarks) <= (spoil != "exponent"), (command, remarks)
        assert wire.host.now - wire.start < 60 * SECOND
        assert found.delay_settings.items() <= sound.configuration.delay_settings.items() or doubts, command
        assert found.delay_settings == sound.configuration.delay_settings or remarks, command
        if found.pulse_delay_s is not None and not doubts:
            assert found.pulse_delay_s == pytest.approx(wire.emulator.pulse_delay_s, abs=1e-12), command
        if not doubts:
            # With no alarm, the receiver must measure as it does when nothing is spoilt.
            assert wire.timing() == sound.wire.timing(), (command, remarks)
        if not remarks:
            assert wire.emulator._tracker.signals == sound.wire.emulator._tracker.signals, command


@pytest.mark.parametrize(
    ("case", "skip", "sent"),
    [
        ("polarx5tr", "setPVTMode", rb"setPVTMode"),
        ("oem7", "FIX", rb"FIX"),
        ("javad", "em /msg/jps/WD:1", rb".*jps/WD"),
        ("m8t", "CFG-TMODE2", rb"\xb5\x62\x06\x3d\x1c"),
        ("zed-f9t", "CFG-ITFM_ENABLE", rb"(?s)\xb5\x62\x06\x8a.*\x0d\x00\x41\x10"),
    ],
)
def test_a_skipped_command_is_not_sent_and_needs_no_remark(case, skip, sent):
    assert any(re.match(sent, command) for command in set_up(case).wire.sent)
    outcome = set_up(case, skip=(skip,))
    assert not any(re.match(sent, command) for command in outcome.wire.sent)
    assert outcome.remarks == set()


@pytest.mark.parametrize(
    ("case", "skip"),
    [("oem7-external", "MARKCONTROL"), ("zed-f9t", "CFG-TP_POL_TP1"), ("mosaic-t", "getCalibCommonDelay")],
)
def test_skipping_what_a_right_measurement_needs_is_a_doubt(case, skip):
    (doubt,) = set_up(case, skip=(skip,)).doubts
    assert skip in doubt
    assert "is skipped" in doubt


@pytest.mark.parametrize("kind", [Message.CFG_VALGET, Message.CFG_VALSET])
def test_a_ublox_that_ignores_all_items_stops_within_a_minute(kind):
    wire = Wire("zed-f9t", used=True)
    wire.intercept = lambda command: b"" if command[2:4] == kind.to_bytes(2) else None
    with pytest.raises(InstrumentError, match=kind.name.replace("_", "-")):
        wire.driver().configure(FREE)
    assert wire.host.now - wire.start < 60 * SECOND
