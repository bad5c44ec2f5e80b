"""Receivers' protocols and navigation messages. Checksums are mended, or no damage would get past them."""

import functools
import operator
import re
import socket
import struct
from collections import Counter
from contextlib import suppress

from refsys.core.errors import LinkLostError, RefusedError
from refsys.core.host import Host
from refsys.core.navigation import Navigation
from refsys.core.readings import ReceiverOutput, SbasMessage
from refsys.core.time import SECOND, from_calendar
from refsys.drivers.receivers.javad import frames as greis
from refsys.drivers.receivers.nmea.decoder import NmeaFramer
from refsys.drivers.receivers.novatel import frames as oem
from refsys.drivers.receivers.rtcm import frames as rtcm
from refsys.drivers.receivers.septentrio import frames as sbf
from refsys.drivers.receivers.trimble.packets import TsipFramer
from refsys.drivers.receivers.ublox import frames as ubx
from refsys.drivers.registry import find_driver
from refsys.drivers.transports.ntrip import NtripTransport
from refsys.formats.files import read_bytes
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.sbas.logs import read_message_log
from refsys.gnss.messages.assembler import Assembler
from refsys.gnss.messages.broadcast import Broadcast
from refsys.gnss.messages.catalogue import Kind
from refsys.gnss.sbas.geo import Geo
from refsys.gnss.sbas.stream import streams
from support.fuzzing.spoiling import CUT, Parser
from support.outside import real

_NOW = from_calendar(2024, 1, 1, 2)
_SAMPLE_SIZE = 6000
_KINDS = list(Kind)
_SYSTEMS = {"LNAV": "G", "INAV": "E", "FNAV": "E", "GLONASS": "R", "D1": "C", "D2": "C", "NAVIC": "I", "SBAS": "S"}


def sealed(frame):
    """A frame of any protocol with its length and checksum made right. Other bytes stay as they are."""
    if frame.startswith(b"\xb5\x62"):
        return ubx.frame(int.from_bytes(frame[2:4]), frame[6:-2])
    if frame.startswith(b"\xd3"):
        return rtcm.frame(frame[3:-3][: rtcm.LONGEST_MESSAGE])
    if frame.startswith(b"$@"):
        number = int.from_bytes(frame[4:6], "little")
        return sbf.frame(number & sbf.NUMBER_MASK, frame[8:], number >> 13)
    if frame.startswith(b"\xaa\x44\x12") and len(frame) >= 32:
        checked = frame[:8] + struct.pack("<H", len(frame) - 32) + frame[10:-4]
        return checked + struct.pack("<I", oem.crc(checked))
    if found := re.fullmatch(rb"\$(.*)\*..\r\n", frame):
        return b"$%s*%02X\r\n" % (found[1], functools.reduce(operator.xor, found[1], 0))
    if found := re.fullmatch(rb"#(.*)\*.{8}\r\n", frame):
        return b"#%s*%08x\r\n" % (found[1], oem.crc(found[1]))
    if frame[:2] not in greis.TEXT_MESSAGES and re.fullmatch(rb"(?s)[0-~]{2}0[0-9A-F]{2}.{1,4000}\n", frame):
        return greis.message(frame[:2], frame[5:-2])
    return frame


def _spans(framer):
    def split(content):
        found = framer().feed(content)
        return [found.data[start:end] for start, end in found.spans]

    return split


def _greis_messages(content):
    return [greis.message(one.name, one.body) for one in greis.GreisFramer().feed(content)]


def _protocol(model, split, kind, *names):
    """`kind` is the slice of a frame that tells its type."""

    def parse(data, _):
        stream = b"".join(map(sealed, data.split(CUT)))
        decoder = find_driver(model).decoder(_NOW if len(data) % 2 else None)
        middle = len(stream) // 3
        return ReceiverOutput.join([decoder.feed(stream[:middle]), decoder.feed(stream[middle:]), decoder.finish()])

    def samples():
        found = []
        for name in names:
            seen, sample = Counter(), b""
            for frame in split(read_bytes(real(f"captures/{name}"), [])[:300_000]):
                seen[frame[kind]] += 1
                if seen[frame[kind]] <= 2 and len(found) < 60:
                    sample += frame + CUT
                    if len(sample) > _SAMPLE_SIZE:
                        found, sample = [*found, sample], b""
            found += [sample] * bool(sample)
        return found

    return Parser(parse, samples)


def _caster(data, _):
    """All that a caster sends, to its end."""
    ours, theirs = socket.socketpair()

    class Connected(NtripTransport):
        def _connect(self):
            return ours

    with theirs, Connected("ntrip://127.0.0.1/X", Host()) as transport, suppress(LinkLostError, RefusedError):
        theirs.sendall(data[:60_000])
        theirs.shutdown(socket.SHUT_WR)
        while True:
            transport.read(1)


def _caster_answers():
    chunked = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n10;x\r\n%b\r\n0\r\n\r\n" % bytes(16)
    return [chunked, b"ICY 200 OK\r\n\xd3\0\0", b"SOURCETABLE 200 OK\r\n\r\nSTR;X\r\n", b"HTTP/1.0 401 No\r\n\r\n"]


def _pages(data, _):
    """Each part is a kind, a satellite's number, and a page."""
    assembler = Assembler()
    for index, part in enumerate(part for part in data.split(CUT) if len(part) > 2):
        kind = _KINDS[part[0] % len(_KINDS)]
        kind.format.intact = bool  # on this instance only, so that a spoilt page is decoded
        try:
            bits = int.from_bytes(part[2:]) % (1 << kind.size)
            assembler.add(kind, _SYSTEMS[kind.name], part[1] % 63 + 1, bits, _NOW + 2 * index * SECOND)
        finally:
            del kind.format.intact
    return assembler.take()


def _broadcast_pages():
    navigation = read_navigation(real("high-rate-navic/BRDC00IGS_R_20240010000_01D_MN.rnx.gz"))
    chosen = {}
    for table in (navigation.kepler, navigation.state_vectors):
        for record in table[abs(table["toe"] - _NOW) < 1000 * SECOND]:
            chosen.setdefault((record["system"], record["message"] if table is navigation.kepler else ""), record)
    found = []
    for record in chosen.values():
        broadcast, pages = Broadcast(record, navigation), {}
        for second in range(750):
            if (bits := broadcast.ending_at(_NOW + second * SECOND)) is not None:
                pages.setdefault(broadcast.kind.format.page(bits), bits)
        head = bytes([_KINDS.index(broadcast.kind), record["number"] - 1])
        found.append(CUT.join(head + bits.to_bytes(38) for bits in pages.values()))
    return found


def _sbas(data, _):
    parts = enumerate(data.split(CUT))
    stream = streams(SbasMessage(_NOW + n * SECOND, 29, part[:32].ljust(32, b"\0")) for n, part in parts)[29]
    geo, times = Geo(29, stream, Navigation().state_vectors), stream.times[-3:]
    return (
        geo.corrections.fast(times * 0 + 5, times),
        geo.corrections.long_term(times * 0 + 5, times * 0 + 47, times),
        geo.grid.vertical_delay(times * 0 + 0.6, times * 0 + 2.4, times),
        geo.orbits_at(times),
        geo.network_minus_utc(times),
    )


def _sbas_messages():
    messages = read_message_log(real("sbas/reference/ubx_20080526.sbs"), [])
    by_type = {message.bits[1] >> 2: message.bits for message in messages if message.number == 29}
    return [CUT.join([*by_type.values()] * 2)]


PARSERS = {
    "ubx": _protocol(
        "zed-f9t", _spans(ubx.UbxFramer), slice(2, 7),
        "ubx/f9p_obsnav_75s.ubx", "ubx/f9t_l5_status.log", "ubx/m8t_timtp.log", "ubx/lea4t_2008_4min.ubx",
    ),
    "sbf": _protocol(
        "mosaic-t", _spans(sbf.SbfFramer), slice(4, 6),
        *(f"sbf/x5_{name}.sbf" for name in ("measurements", "nav", "rawnav", "status", "time", "pvtgeod", "12s")),
    ),
    "novatel": _protocol(
        "oem7", _spans(oem.OemFramer), slice(4, 6),
        *(f"novatel/{name}" for name in ("oem_once_each.gps", "oemv_2009.gps", "oem729_nav_43s.nov")),
    ),
    "greis": _protocol("javad", _greis_messages, slice(2), "greis/javad_2011.jps", "greis/greis_raw_2min.log"),
    "rtcm": _protocol(
        "rtcm", _spans(rtcm.RtcmFramer), slice(3, 5),
        *(f"../rtcm3/{name}.rtcm3.gz" for name in ("STR1_msm7_20180714", "STR2_msm4_20180714", "switch_legacy_msm")),
    ),
    "tsip": _protocol("smt360", _spans(TsipFramer), slice(3), "tsip/smt360.log", "tsip/smtx.log"),
    "nmea": _protocol("nmea", _spans(NmeaFramer), slice(6), "nmea/f9p_nmea.log", "nmea/meinberg_gps164.log"),
    "ntrip": Parser(_caster, _caster_answers),
    "navigation-messages": Parser(_pages, _broadcast_pages),
    "sbas-messages": Parser(_sbas, _sbas_messages),
}  # fmt: skip
