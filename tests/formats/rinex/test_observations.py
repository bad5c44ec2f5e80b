import bz2
import gzip
import io
import random
import zipfile

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.errors import DataError
from refsys.core.time import SECOND, from_calendar
from refsys.formats.rinex._text import documents
from refsys.formats.rinex.observations import read_observations
from support.outside import peer_module
from support.rinex_text import epoch, epoch_2, header, line

START = from_calendar(2024, 5, 6)
G01 = ("G01", 20000000.123, 105000000.456, 45.25)
G02 = ("G02", 21000000.5, -110000.001, 40.0)
R03 = ("R03", 22000000.75, 117000000.0)
BODY = epoch(0, G01, G02, R03) + epoch(30, G01, R03) + epoch(45, G02)
PLAIN = header() + BODY
TYPES_2 = ("     7    C1    P1    L1    P2    L2    C2    S1",)
MANY_2 = [(f"G{n:2d}", *(2e7 + 10 * n + k for k in range(7))) for n in range(1, 14)]
PLAIN_2 = header(version="2.11", types=TYPES_2) + epoch_2(0, *MANY_2) + epoch_2(30, ("R05", *range(1, 8)))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations(tmp_path / "file", **options)

    return read


def table_of(observations):
    return {
        (int(observations.times[epoch]) - START, f"{system}{number:02d}", code): value
        for system, table in observations.systems.items()
        for code, column in table.values.items()
        for epoch, number, value in zip(table.epoch, table.number, column.tolist(), strict=True)
        if not np.isnan(value)
    }


def seconds(observations):
    return ((observations.times - START) / SECOND).tolist()


def test_values_are_those_that_float_gives(read):
    draw = random.Random(1)
    texts = [f"{draw.uniform(-1, 9) * 10 ** draw.randint(-1, 9):14.3f}" for _ in range(900)] + ["         -.123"]
    found = read(header() + "".join(epoch(n / 100, ("G01", text, 1.0)) for n, text in enumerate(texts)))
    assert np.nan_to_num(found.systems["G"].values["C1C"]).tolist() == [float(text) for text in texts]
    assert found.times[7] == START + 70_000_000


def test_blank_zero_and_overflowed_fields_are_absent(read):
    found = read(header() + epoch(0, ("G01", None, 0.0, 45.0), ("G02", "*" * 14, 7.0, "         45.25"), ("G03", 0.0)))
    assert table_of(found) == {(0, "G01", "S1C"): 45.0, (0, "G02", "L1C"): 7.0, (0, "G02", "S1C"): 45.25}
    assert (found.systems["G"].number.tolist(), found.warnings) == ([1, 2], ())


def test_only_what_is_asked_for_is_read(read):
    assert {key[1:] for key in table_of(read(PLAIN, systems="R", kinds="C"))} == {("R03", "C1C")}
    assert {key[2] for key in table_of(read(PLAIN, codes={"S1C"}))} == {"S1C"}
    assert len(read(PLAIN, systems="E")) == 0


def test_version_2_gets_modern_codes_and_follows_continued_lines(read):
    found = table_of(read(PLAIN_2))
    assert [found[0, "G13", code] - 2e7 for code in ("C1C", "C1W", "L1C", "C2W", "L2W", "C2X", "S1C")] == [
        *range(130, 137)
    ]
    assert [code for _, name, code in found if name == "R05"] == ["C1C", "C1P", "L1C", "C2P", "L2P", "C2C", "S1C"]


def test_version_2_keeps_its_place_over_empty_lines_and_blank_letters(read):
    text = header(version="2.10", system="G", types=TYPES_2) + epoch_2(
        0, ("  1", *[None] * 6, 9.0), (" 02", 5.0, *[None] * 6)
    )
    assert table_of(read(text)) == {(0, "G01", "S1C"): 9.0, (0, "G02", "C1C"): 5.0}


def test_version_2_epoch_that_lost_a_line_is_left_out_whole(read):
    lines = PLAIN_2.splitlines(keepends=True)
    found = read("".join(lines[:8] + lines[9:]))
    assert seconds(found) == [30]
    assert "line 5: an epoch is damaged" in found.warnings[0]


@pytest.mark.parametrize(
    ("version", "listed", "codes"),
    [("3.02", "C1I C1X", ["C2I", "C2X"]), ("3.03", "C2I C1X", ["C2I", "C1X"]), ("3.04", "C1X C7I", ["C1X", "C7I"])],
)
def test_beidou_band_1_is_b1i_only_in_old_files(read, version, listed, codes):
    found = read(header(version=version, types=[f"C    2 {listed}"]) + epoch(0, ("C06", 1.0, 2.0)))
    assert list(found.systems["C"].values) == codes


@pytest.mark.parametrize(
    ("system", "named", "ahead"), [("M", "GAL", 0), ("M", "BDT", 14), ("M", "GLO", 18), ("R", "", 18), ("C", "", 14)]
)
def test_time_tags_come_on_the_gps_scale(read, system, named, ahead):
    first = line(f"  2024     5     6     0     0    0.0000000     {named}", "TIME OF FIRST OBS")
    assert seconds(read(header(first, system=system) + epoch(0, R03))) == [ahead]


def test_utc_tags_run_through_a_leap_second(read):
    labels = [("2016 12 31 23 59", 59), ("2016 12 31 23 59", 60), ("2017 01 01 00 00", 0)]
    found = read(header(system="R") + "".join(epoch(second, R03, minute=minute) for minute, second in labels))
    assert found.times.tolist() == [from_calendar(2017, 1, 1, 0, 0, second) for second in (16, 17, 18)]


def test_scale_factors_divide_and_phase_shifts_are_not_applied_again(read):
    extra = line("G   10   1 L1C", "SYS / SCALE FACTOR"), line("R  100", "SYS / SCALE FACTOR")
    found = table_of(read(header(*extra, line("G L1C  0.25000", "SYS / PHASE SHIFT")) + epoch(0, G01, R03)))
    assert (found[0, "G01", "C1C"], found[0, "G01", "L1C"]) == (20000000.123, 10500000.0456)
    assert found[0, "R03", "C1C"] == 220000.0075


def test_a_clock_offset_that_was_taken_out_is_put_back(read):
    body = epoch(0, G01, clock="0.000100000000")
    assert table_of(read(header(line("     0", "RCV CLOCK OFFS APPL")) + body))[0, "G01", "C1C"] == G01[1]
    found = read(header(line("     1", "RCV CLOCK OFFS APPL")) + body)
    expected = {"C1C": G01[1] + SPEED_OF_LIGHT * 1e-4, "L1C": G01[2] + 157542, "S1C": G01[3]}
    assert table_of(found) == {(100_000, "G01", code): pytest.approx(v, abs=1e-6) for code, v in expected.items()}
    assert "put back" in found.warnings[0]
    assert "do not give it" in read(header(line("     1", "RCV CLOCK OFFS APPL")) + BODY).warnings[0]


def test_events_change_the_columns_and_are_not_epochs(read):
    event = f">{4:31d}  2\n" + line("> looks like an epoch", "COMMENT") + line("G    2 S1C C2W", "SYS / # / OBS TYPES")
    slips = epoch(10, ("G01", None, 1.0), flag=6) + epoch(12, flag=5)
    found = read(header() + epoch(0, G01) + slips + event + epoch(30, ("G01", 44.0, 2e7)))
    assert (seconds(found), found.warnings) == ([0, 30], ())
    assert {key[2]: v for key, v in table_of(found).items() if key[0]} == {"S1C": 44.0, "C2W": 2e7}


def test_a_change_of_antenna_is_reported(read):
    found = read(header() + epoch(0, G01) + f">{4:31d}  1\n" + line("123", "ANT # / TYPE") + epoch(30, G01))
    assert "antenna changes" in found.warnings[0]


def test_loss_of_lock_comes_from_the_indicator_and_from_a_power_failure(read):
    flagged = [(f"G0{bits}", 1.0, f"{2.0:14.3f}{bits}7") for bits in (1, 2, 4)]
    found = read(header() + epoch(0, *flagged) + epoch(30, G01, flag=1))
    assert found.systems["G"].loss_of_lock["L1C"].tolist() == [1, 2, 0, 1]


def test_glonass_channels_keep_zero_apart_from_unknown(read):
    found = read(header(line("  3 R01 -7 R02  0 R04", "GLONASS SLOT / FRQ #")) + BODY)
    assert found.glonass_channels == {1: -7, 2: 0}


def test_repeated_and_unordered_epochs_rise_strictly_with_each_satellite_once(read):
    found = read(header() + epoch(30, G01, G01) + epoch(0, G02) + epoch(30, ("G01", 5.0), G02))
    assert seconds(found) == [0, 30]
    assert (found.systems["G"].epoch.tolist(), found.systems["G"].number.tolist()) == ([0, 1, 1], [2, 1, 2])
    assert table_of(found)[30 * SECOND, "G01", "C1C"] == G01[1]
    assert len(found.warnings) == 2


def test_a_lost_epoch_line_does_not_put_records_under_the_wrong_time(read):
    found = read(header() + epoch(0, G01) + epoch(15, G02).partition("\n")[2] + epoch(30, G01))
    assert (seconds(found), {name for _, name, _ in table_of(found)}) == ([0, 30], {"G01"})
    assert seconds(read(header() + epoch(0, G01) + epoch(15, G01).partition("\n")[2] + epoch(30, G01))) == [30]


def test_satellites_deleted_by_hand_leave_the_rest_usable(read):
    found = read(header() + epoch(0, G01, count=2) + epoch(30, G01))
    assert (seconds(found), len(found.warnings)) == ([0, 30], 1)


@pytest.mark.parametrize("shifted", ["G01   20000000.123", "G01 20000000.123", "G01  2000000 .123", "G01  20000000.1"])
def test_a_shifted_or_garbled_record_is_never_misread(read, shifted):
    found = read(PLAIN.replace("G01  20000000.123", shifted, 1))
    assert table_of(found) == {key: v for key, v in table_of(read(PLAIN)).items() if key[:2] != (0, "G01")}
    assert "line 7" in found.warnings[0]


@pytest.mark.parametrize("text", [PLAIN, PLAIN_2], ids=["3", "2"])
def test_a_file_cut_anywhere_gives_only_true_values(read, text):
    whole = table_of(read(text))
    for end in range(len(text) - 140, len(text)):
        found = read(text[:end])
        assert table_of(found).items() <= whole.items()
        assert seconds(found)[0] == 0
    assert "cut off" in read(text[:-5]).warnings[0]


def test_cut_off_compact_rinex_keeps_its_whole_epochs(read):
    compact = peer_module("hatanaka").rnx2crx(PLAIN)
    for end in (-3, compact.rindex("\n", 0, -1) + 1):
        found = read(compact[:end])
        assert seconds(found) == [0, 30]
        assert "cut off" in found.warnings[0]


def _zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("a.rnx", content)
    return buffer.getvalue()


SAVED_AS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "zip": _zipped,
    "compress": lambda text: peer_module("ncompress").compress(text.encode()),
    "hatanaka": lambda text: peer_module("hatanaka").rnx2crx(text),
    "hatanaka on windows": lambda text: peer_module("hatanaka").rnx2crx(text).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r"),
    "padded": lambda text: "".join(f"{one:84}\n" for one in text.splitlines()),
    "title": lambda text: "Data of Monday\n\n" + text + "\n\n",
    "lower case": str.lower,
    "no last line end": str.rstrip,
    "double spacing": lambda text: text.replace("\n", "\n\n"),
}


@pytest.mark.parametrize("text", [PLAIN, PLAIN_2], ids=["3", "2"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same(read, form, text):
    found = read(SAVED_AS[form](text))
    assert (table_of(found), found.warnings) == (table_of(read(text)), ())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("columns", [20, 19], ids=["by letters", "by bytes"])
def test_accents_do_not_move_the_fields(read, encoding, columns):
    names = f"{'José':{columns}}{'Observatoire':40}OBSERVER / AGENCY\n"
    site = read((header(names) + BODY).encode(encoding)).site
    assert (site.observer, site.agency) == ("José", "Observatoire")


def test_files_joined_end_to_end_are_read_each_by_its_header(read):
    second = header(types=["G    1 C2W"]) + epoch(59, ("G01", 7.0))
    compact = peer_module("hatanaka").rnx2crx
    for text in (PLAIN + second, compact(PLAIN) + compact(second)):
        assert table_of(read(text)) == table_of(read(PLAIN)) | {(59 * SECOND, "G01", "C2W"): 7.0}


@pytest.mark.parametrize("size", [700, 1001])
def test_the_size_of_a_block_does_not_matter(read, monkeypatch, size):
    texts = [header() + "".join(epoch(n, G01, G02, R03) for n in range(60))]
    texts.append(header(version="2.11", types=TYPES_2) + "".join(epoch_2(n, *MANY_2[:3]) for n in range(60)))
    expected = [table_of(read(text)) for text in texts]
    monkeypatch.setattr(documents, "_BLOCK", size)
    assert [table_of(read(text)) for text in texts] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (PLAIN[:200], "header is cut off"),
        (header(), "no readable epoch"),
        (header(types=[]) + BODY, "does not list the types"),
        (header(types=["G    3 C1C L1C"]) + BODY, "line 3: the header counts 3 types of observation and lists 2"),
        (header(version="5.00") + BODY, "newer than this program"),
        (
            PLAIN.replace("OBSERVATION DATA", "N: GNSS NAV DATA"),
            "a RINEX navigation file, not a RINEX observation file",
        ),
        (PLAIN.replace("OBSERVATION DATA", "METEOROLOGICAL  "), "a RINEX meteorological file"),
        (PLAIN.replace("OBSERVATION DATA", "CLOCK DATA      "), "a RINEX clock file"),
        ("CGGTTS     GENERIC DATA FORMAT VERSION = 2E\n", "a CGGTTS file"),
        ("<!DOCTYPE html><title>Log in</title>", "a web page"),
        ("1 2 3\n", "not a RINEX observation file"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_wrong_file_gets_one_sentence(read, content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


@pytest.mark.parametrize("text", [PLAIN, PLAIN_2], ids=["3", "2"])
def test_random_damage_gives_a_sound_result_or_a_sentence(read, text):
    draw = random.Random(2)
    opened = 0
    for _ in range(200):
        damaged = bytearray(text.encode())
        for _ in range(draw.randint(1, 4)):
            at = draw.randrange(len(damaged))
            damaged[at : at + draw.choice([0, 1, 1, 30])] = bytes([draw.choice(b" \n\0\xe9>-.0469G")])
        try:
            found = read(bytes(damaged))
        except DataError:
            continue
        opened += 1
        assert np.all(np.diff(found.times) > 0)
    assert opened > 100
