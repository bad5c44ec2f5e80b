"""What real receivers answered, given to our drivers. The emulator answers only what the recordings do not hold."""

import json

import pytest

from refsys.drivers.receivers.septentrio.decoder import SbfDecoder
from refsys.drivers.receivers.setup import Setup
from refsys.drivers.receivers.ublox._dialogue import Dialogue
from refsys.drivers.receivers.ublox._settings import MessageSettings
from refsys.drivers.receivers.ublox.frames import UbxFramer, frame, messages
from refsys.drivers.receivers.ublox.keys import pack_items, unpack_items
from refsys.drivers.receivers.ublox.layouts import Message
from refsys.drivers.roles import ReceiverSettings
from support.outside import real
from support.ubx import capture
from support.wired import Wire

G5_POSITION = (3978578.1754, -8652.1523, 4968410.9414)


def ubx_transcript(receiver):
    """Each line's label, direction and frame."""
    lines = real("transcripts/ubx_config_replies.txt").read_text().splitlines()
    rows = [line.split("\t") for line in lines if line.startswith(receiver)]
    return {(label.split(" ", 1)[1], way): bytes.fromhex(data) for label, way, data in rows}


def replaying(wire, replies, once_done=lambda command: False):
    """A recorded reply stands until `once_done` says that a command has changed it. Returns those that were used."""
    used = set()

    def intercept(command):
        for asked in [asked for asked in replies if once_done(command) and asked[2:4] == command[2:4]]:
            del replies[asked]
        used.update({command} & replies.keys())
        return replies.get(command)

    wire.intercept = intercept
    return used


def holding(wire, version, items, others=True):
    """A u-blox with this MON-VER and these real items. Without `others`, it refuses any further key."""

    def intercept(command):
        ((number, payload),) = messages(UbxFramer().feed(command))
        acknowledged, refused = (frame(answer, command[2:4]) for answer in (Message.ACK_ACK, Message.ACK_NAK))
        if number == Message.CFG_VALSET:
            given = unpack_items(payload[4:])
            if not (others or given.keys() <= items.keys()):
                return refused
            items.update({key: given[key] for key in given.keys() & items.keys()})
            return acknowledged if given.keys() <= items.keys() else None
        if number == Message.CFG_VALGET:
            keys = [int.from_bytes(payload[at : at + 4], "little") for at in range(4, len(payload), 4)]
            if keys[0] & 0xFFFF == 0xFFFF:
                keys = [key for key in items if key >> 16 & 0xFFF == keys[0] >> 16 & 0xFFF]
            if keys and set(keys) <= items.keys():
                return frame(number, b"\1\0\0\0" + pack_items({key: items[key] for key in keys})) + acknowledged
            return None if others else refused
        return version if number == Message.MON_VER else None

    wire.intercept = intercept


def test_a_real_m8t():
    said = ubx_transcript("m8t")
    replies = {said[label, ">"]: said[label, "<"] for label in ("MON-VER", "CFG-TP5", "CFG-RATE", "CFG-PRT")}
    wire, asked = Wire("m8t", port="uart1"), set(replies)
    used = replaying(wire, replies, once_done=lambda command: len(command) > 12)
    receiver = wire.driver()
    identity = receiver.identify()
    assert (identity.model, identity.firmware) == ("LEA-M8T-0", "TIM 1.10")
    configuration = receiver.configure(ReceiverSettings(G5_POSITION))
    assert (configuration.refused, receiver.leeway.warnings, configuration.pulse_delay_s) == ((), (), 0.0)
    assert used == asked


def test_an_m8t_is_asked_for_more_speed_in_the_very_bytes_that_a_real_one_acknowledged():
    said, wire = ubx_transcript("m8t"), Wire("m8t")
    replaying(wire, {said[label, ">"]: said[label, "<"] for label in ("CFG-PRT", "CFG-PRT 115200")})
    MessageSettings(Dialogue(wire), Setup(wire.driver().leeway, "wire", print)).request_baud(115_200)
    assert wire.sent[-1] == said["CFG-PRT 115200", ">"]


def test_a_real_f9t():
    said, wire = ubx_transcript("f9t"), Wire("zed-f9t")
    holding(wire, said["MON-VER", "<"], items := unpack_items(said["CFG-VALGET", "<"][10:-2]))
    before, receiver = dict(items), wire.driver()
    assert receiver.identify().firmware == "TIM 2.01"
    configuration = receiver.configure(ReceiverSettings(G5_POSITION, pulse_delay_s=5e-6))
    assert (configuration.refused, receiver.leeway.warnings, configuration.pulse_delay_s) == ((), (), 5e-6)
    assert (before[0x30050001], items[0x30050001], items[0x20030001]) == (50, -5000, 2)


def test_a_real_f9p_that_knows_only_its_own_keys():
    dialogue = list(messages(UbxFramer().feed(capture("f9p_ucenter_config.log"))))
    version = next(frame(number, payload) for number, payload in dialogue if number == Message.MON_VER and payload)
    listed = b"".join(payload[4:] for number, payload in dialogue if number == Message.CFG_VALGET and payload[0] == 1)
    wire = Wire("zed-f9p")
    holding(wire, version, unpack_items(listed), others=False)
    receiver = wire.driver()
    receiver.identify()
    configuration = receiver.configure(ReceiverSettings(G5_POSITION))
    assert (configuration.refused, receiver.leeway.warnings) == ((), ())
    assert configuration.delay_settings == {"second band": "L2"}
    assert (configuration.values["CFG-ITFM_ENABLE"], configuration.values["antenna supervised"]) == (1, False)


def test_a_real_mosaic_g5():
    lines = [json.loads(line) for line in real("transcripts/mosaic_g5_replies.jsonl").read_text().splitlines()]
    replies = {line["sent"].encode() + b"\r": line["reply"].encode() for line in lines if "sent" in line}
    wire, used = Wire("mosaic-t", variant="g5"), set()

    def intercept(command):
        used.update({command} & replies.keys())
        emulated = wire.obey(command)
        return replies.get(command, emulated)

    wire.intercept, receiver = intercept, wire.driver()
    assert str(receiver.identify()) == "Septentrio mosaic-G5 P3 0100019577 1.1.0"
    configuration = receiver.configure(ReceiverSettings(G5_POSITION))
    assert (configuration.refused, receiver.leeway.doubts) == ((), ())
    assert ["untried" in text for text in receiver.leeway.warnings] == [True]
    assert len(used) == 5
    for command in replies.keys() - used:
        assert receiver.exchange(command.decode()).startswith("SBFOutput, Stream1, USB1, PVTCartesian")
    output = SbfDecoder().feed(b"".join(bytes.fromhex(line["hex"]) for line in lines if "sbf" in line))
    assert [one.correction_s * 1e9 for one in output.pulse_corrections] == pytest.approx(
        [0.219, 0.537, -0.648], abs=1e-3
    )
    assert len(output.clock_solutions) == 1
