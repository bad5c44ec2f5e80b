"""The readers of files. Their samples are the starts of real files, where there are any."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
import zlib
from collections import deque

import ncompress

from refsys.calibration.campaign.description import Campaign
from refsys.calibration.results import read_entry
from refsys.core.utc import LeapTable
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.formats import comparisons
from refsys.formats.bipm.bulletin import read_bulletin
from refsys.formats.bipm.clock_file import read_clock_file
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.dialogue import read_dialogue
from refsys.formats.files import read_bytes
from refsys.formats.products.antex import read_antex
from refsys.formats.products.biases import read_biases
from refsys.formats.products.blq import read_blq
from refsys.formats.products.clock import read_clock
from refsys.formats.products.erp import read_erp
from refsys.formats.products.ionex import read_ionex
from refsys.formats.products.orbex import read_orbex
from refsys.formats.products.sp3 import read_sp3
from refsys.formats.rinex.inventory import take_inventory
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.formats.rinex.removed_delays import EVERY_SATELLITE, put_back, take_off
from refsys.formats.sbas.logs import read_message_log
from refsys.formats.series.ranges import read_ranges
from refsys.formats.settings import read_settings
from refsys.formats.text import read_text
from refsys.formats.twoway.reader import read_daily
from refsys.formats.twoway.readings import read_readings
from refsys.station.folder.archive.reader import ArchiveReader
from refsys.station.folder.archive.telemetry import read_telemetry
from refsys.station.folder.archive.verify import verify_archive
from refsys.station.folder.delay_record import DelayRecord
from refsys.station.folder.settings.station import StationConfig
from refsys.workflows.certificates.laboratory import read_laboratory
from refsys.workflows.samples import as_record, read_columns, read_samples
from refsys.workflows.time_conversion import convert_time
from support.calibrations import LABORATORY
from support.fuzzing import samples
from support.fuzzing.spoiling import CUT, Parser, file_parser
from support.outside import real


def _start(name, lines, after=b""):
    """So many lines of a real file, beyond the one that holds `after`. A long header loses its middle."""

    def sample():
        content = read_bytes(real(name), [])
        end = content.index(after) if after else 0
        header = [line for line in content[:end].splitlines(keepends=True) if b"COMMENT" not in line]
        return b"".join([*header[:40], *header[40:][-4:], *content[end : end + 200_000].splitlines(True)[:lines]])

    return sample


def _rinex(lines, *names):
    return [_start(f"rinex-variety/{name}", lines, b"END OF HEADER") for name in names]


def _whole(name):
    return lambda: read_bytes(real(f"rinex-variety/{name}"), [])


def _packed(pack, encoding):
    return lambda: pack("time;phase\r\n1;2,5\r\nGenève\r\n".encode(encoding))


def _lzw(content):
    return ncompress.compress(content)


def _zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.txt"), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _archive(data, folder):
    journal, _, raw = data.partition(CUT)
    (instrument := folder / "raw" / "it").mkdir(parents=True, exist_ok=True)
    (instrument / "it_2024-01-01.journal").write_bytes(journal)
    (instrument / "it_2024-01-01.txt").write_bytes(raw)
    deque((entry.stamp.instant for entry in ArchiveReader(instrument).entries()), 0)
    return verify_archive(folder), read_telemetry(folder, "it", 1388 * 10**15, 1389 * 10**15)


def _archived():
    notes = {
        "archive": {"version": 1, "model": "ticc", "extension": "txt"},
        "telemetry": {"values": {"lamp": [1.5, "V"]}, "alarms": [], "locked": True},
    }
    lines = [f"1704067201000000000 5000 1388102419 {kind} {json.dumps(note)}\n" for kind, note in notes.items()]
    lines += [f"170406720{n}000000000 {n}000 - in {4 * n} {zlib.crc32(b'1.25'):08x}\n" for n in (1, 2, 3)]
    return ["".join(lines).encode() + CUT + b"1.25" * 3]


def _two_way_day(path):
    daily = read_daily(path)
    return daily.header, list(daily.sessions.values())


def _delays_off_and_back(path):
    take_off(path, path.with_name("off"), "GR", lambda system, code: {EVERY_SATELLITE: 1234}, "test", 0)
    return put_back(path.with_name("off"), path.with_name("back"), 0)


def _record(path):
    return as_record(read_samples(path), None, None, path, frequency=False)


def _typed_time(path):
    text = path.read_bytes().decode(errors="replace")
    return [convert_time(text, *scales) for scales in (("utc", "gps"), ("gps", "tt"))]


_ALGO, _BRUS, _VARIETY = "stations/algo-hers-2018-001", "stations/brus-cagz-2011-283", "products-variety"
_TABLES = (
    "MJD x note\n" + "".join(f"{60_000.3 + n / 24:.2f} {7 * n % 100}.5 ns ok\n" for n in range(25)),
    "n;Time (h);df/f (1e-12)\n0;0,00;1\n1;0,02;0\n2;0,03;\n3;0,05;2\n",
    "mjd\tsod\ta_m\tsigma\n60000\t0\t1\t\n60000\t30\t\t2\n",
    "date,time,x\n20240313,12:00:00,1.5\n20240313,12:00:01,2.5\n",
    "unix_ms,x\n1700000000000,1.5\n1700000001000,2.5\n",
)
_COUNTER_LOGS = (
    "# timestamp (seconds)\n" + "".join(f"{n % 10}.25 chA\n{n % 10}.750000000001 chB\n" for n in range(7, 13)),
    "# period (seconds)\n1.000000000024 chA\n0.999999999937 chA\n2.000000000001 chA\n",
    "0.000000001 TI(A->B)\n-0.999999999 TI(A->B)\n",
    "1.234,2 us\n0.001,234,0 ms\n",
    "#287" + ",".join(["+1.23409360902994E-007"] * 4),
)
_PACKERS = (bytes, lambda data: gzip.compress(data, mtime=0), bz2.compress, lzma.compress, _zipped, _lzw)

PARSERS = {
    "text": file_parser(
        lambda path: read_text(path, []),
        *(_packed(pack, encoding) for pack in _PACKERS for encoding in ("utf-16", "cp1252")),
    ),
    "station.toml": file_parser(
        lambda path: read_settings(path, StationConfig), samples.station, samples.whole_station
    ),
    "laboratory.toml": file_parser(lambda path: read_settings(path, LaboratoryDescription), samples.LABORATORY),
    "campaign": file_parser(lambda path: read_settings(path, Campaign), samples.CAMPAIGN),
    "delay-record": file_parser(
        lambda path: [(entry, entry.due) for entry in DelayRecord.read(path).entries], samples.DELAY_RECORD
    ),
    "calibration-result": file_parser(lambda path: read_entry(path, None, {}), samples.RESULT),
    "series": file_parser(_record, *samples.SERIES, *_TABLES),
    "counter-logs": file_parser(_record, *_COUNTER_LOGS),
    "columns": file_parser(read_columns, samples.COLUMNS),
    "ranges": file_parser(lambda path: read_ranges(path, ["range_m"]), samples.RANGES),
    "cggtts": file_parser(
        read_cggtts,
        *(
            _start(f"cggtts/{name}", 24)
            for name in ("gtr51/EZGTR60.258", "nmia-openttp/javad/57491.cctf", "handmade-examples/RZSY8257.000")
        ),
    ),
    "rinex-observations": file_parser(
        lambda path: (read_observations(path), take_inventory(path)),
        *_rinex(60, "aopr0010.17o", "DUTH0630.22O", "KOSG0010.95O", "14601736.18o"),
    ),
    "compact-rinex": file_parser(read_observations, *_rinex(50, "aopr0010.17d", "DUTH0630.22D")),
    "rinex-delays": file_parser(_delays_off_and_back, _whole("aopr0010.17o"), _whole("DUTH0630.22O")),
    "rinex-navigation": file_parser(
        read_navigation,
        *_rinex(41, "14601736.18n", "amel0010.21g", "AMEL00NLD_R_20210010000_01D_MN.rnx"),
        *_rinex(60, "KMS300DNK_R_20221591000_01H_MN.rnx.gz"),
    ),
    "sp3": file_parser(read_sp3, _start(f"{_VARIETY}/sio06492.sp3.gz", 60), _start(f"{_ALGO}/igs19820.sp3.gz", 60)),
    "rinex-clock": file_parser(
        read_clock,
        *(_start(f"{_VARIETY}/{name}", 20, b"END OF HEADER") for name in ("COD20352.CLK", "esa15253.clk.gz")),
    ),
    "antex": file_parser(
        lambda path: read_antex(path, []),
        _start(f"{_ALGO}/igs20_pasa_scoa_gps.atx.gz", 50, b"END OF HEADER"),
        samples.ANTEX,
    ),
    "biases": file_parser(
        lambda path: read_biases(path, []),
        _start(f"{_ALGO}/P1C11801.DCB", 20),
        _start(f"{_VARIETY}/COD0MGXFIN_20240900000_01D_01D_OSB.BIA.gz", 12, b"+BIAS/SOLUTION"),
    ),
    "orbex": file_parser(
        lambda path: read_orbex(path, "GE", []), _start("ippp/ccj2-2021-210/COM21684.OBX.gz", 20, b"+EPHEMERIS/DATA")
    ),
    "blq": file_parser(lambda path: read_blq(path, []), _start(f"{_BRUS}/FES2004_cut.BLQ", 200)),
    "erp": file_parser(lambda path: read_erp(path, []), _start(f"{_BRUS}/igs16577.erp", 20)),
    "ionex": file_parser(lambda path: read_ionex([path], []), samples.IONEX),
    "circular-t-section-4": file_parser(lambda path: read_bulletin(path).broadcast("GPS"), samples.BROADCAST_UTC),
    "certificate-laboratory": file_parser(read_laboratory, LABORATORY),
    "circular-t": file_parser(read_bulletin, _start("bipm/circular-t/cirt.464.excerpt", 24), samples.RAPID_UTC),
    "bipm-clock-file": file_parser(read_clock_file, samples.CLOCK_FILE),
    "two-way-daily": file_parser(_two_way_day, samples.TWO_WAY_DAILY),
    "two-way-readings": file_parser(lambda path: read_readings(path, []), samples.TWO_WAY_READINGS),
    "sbas-log": file_parser(lambda path: read_message_log(path, []), _start("sbas/reference/ubx_20080526.sbs", 8)),
    "comparisons": file_parser(lambda path: comparisons.read_rounds([path], []), samples.COMPARISONS),
    "dialogue": file_parser(lambda path: read_dialogue(path, []), samples.DIALOGUE),
    "leap-table": file_parser(
        lambda path: LeapTable.parse(path.read_text("ascii", "replace"), "table").label(10**18), *samples.LEAP_TABLES
    ),
    "typed-time": file_parser(_typed_time, "2016-12-31T23:59:59.5", "2024-03-01 12:00"),
    "archive": Parser(_archive, _archived),
}
