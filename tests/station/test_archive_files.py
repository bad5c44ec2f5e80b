import gzip
import hashlib
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from refsys.core.errors import DataError
from refsys.station.folder.archive.journal import Note, Received, Stamp, format_line, parse_line
from refsys.station.folder.archive.parts import list_parts
from refsys.station.folder.archive.reader import ArchiveReader
from refsys.station.folder.archive.sealing import seal_days_before
from refsys.station.folder.archive.writer import PartWriter
from support.command import refsys

MJD = 61055
CHUNKS = [f"reading {number:04d}\n".encode() for number in range(1, 21)]


def stamp(second):
    return Stamp(1_768_435_200 * 10**9 + second * 10**9, second * 10**9, 1_452_470_400 + second)


def write_part(station, chunks=CHUNKS, mjd=MJD, close=True):
    writer = PartWriter.create(station / "raw" / "tic", mjd, "ticc", "txt", stamp(0))
    for second, chunk in enumerate(chunks):
        writer.append(Received(stamp(second), chunk))
    if close:
        writer.close()
    return writer


def received(entries):
    return [entry.data for entry in entries if isinstance(entry, Received)]


def verify(station, status=0):
    return refsys("archive", "verify", station, "--json", status=status).json


@given(st.text(), st.integers(-(2**63), 2**63))
def test_any_text_in_a_note_stays_on_its_line(text, posix_ns):
    note = Note(Stamp(posix_ns, 5, None), "out", {"data": text})
    assert format_line(note).count(b"\n") == 1
    assert parse_line(format_line(note)) == note


@given(st.binary(max_size=200))
def test_no_journal_ends_in_a_traceback(tmp_path_factory, junk):
    station = tmp_path_factory.mktemp("junk")
    part = write_part(station).part
    lines = part.journal.read_bytes().splitlines(keepends=True)
    part.journal.write_bytes(b"".join([*lines[:5], junk + b"\n", *lines[5:]]))
    assert b"".join(received(ArchiveReader(part.folder).entries())) == b"".join(CHUNKS)


def test_a_reader_follows_a_growing_archive_across_days_and_sealing(tmp_path):
    writer = write_part(tmp_path, CHUNKS[:5], close=False)
    reader = ArchiveReader(writer.part.folder)
    assert received(reader.entries(growing=True)) == CHUNKS[:5]
    writer.append(Received(stamp(5), CHUNKS[5]))
    writer.close()
    write_part(tmp_path, CHUNKS[6:], MJD + 1)
    seal_days_before(tmp_path / "raw", MJD + 2)
    assert received(reader.entries(growing=True)) == CHUNKS[5:]
    assert received(reader.entries()) == []


def test_a_sealed_day_is_plain_gzip_with_a_sha256sum_file(tmp_path):
    part = write_part(tmp_path).part
    seal_days_before(tmp_path / "raw", MJD + 1)
    names = sorted(path.name for path in part.folder.iterdir())
    assert names == ["tic_2026-01-15.journal.gz", "tic_2026-01-15.sha256", "tic_2026-01-15.txt.gz"]
    packed = (part.folder / names[2]).read_bytes()
    assert gzip.decompress(packed) == b"".join(CHUNKS)
    assert f"{hashlib.sha256(packed).hexdigest()}  {names[2]}\n" in part.checksums.read_text()
    assert part.received_size() == len(b"".join(CHUNKS))
    assert verify(tmp_path) == {"files": 3, "damaged": 0, "torn": 0, "problems": []}


def test_a_part_in_use_is_not_sealed_and_a_sealed_one_is_not_continued(tmp_path):
    writer = write_part(tmp_path, close=False)
    seal_days_before(tmp_path / "raw", MJD + 1)
    assert not writer.part.sealed
    writer.close()
    seal_days_before(tmp_path / "raw", MJD + 1)
    assert PartWriter.resume(writer.part.folder, MJD, "ticc") is None
    assert write_part(tmp_path).part.stem == "tic_2026-01-15_2"


def test_only_a_whole_part_of_the_same_model_is_continued(tmp_path):
    part = write_part(tmp_path).part
    assert PartWriter.resume(part.folder, MJD, "sr620") is None
    writer = PartWriter.resume(part.folder, MJD, "ticc")
    writer.append(Received(stamp(30), b"more\n"))
    writer.close()
    assert received(ArchiveReader(part.folder).entries()) == [*CHUNKS, b"more\n"]


@pytest.mark.parametrize("padding", [0, 4096])
@pytest.mark.parametrize(("raw_cut", "journal_cut"), [(0, 7), (5, 0), (30, 7), (5, 200)])
def test_what_a_power_failure_leaves_is_torn_and_not_damaged(tmp_path, raw_cut, journal_cut, padding):
    part = write_part(tmp_path).part
    for path, cut in ((part.raw, raw_cut), (part.journal, journal_cut)):
        os.truncate(path, path.stat().st_size - cut)
        os.truncate(path, path.stat().st_size + padding)
    verdict = verify(tmp_path)
    assert (verdict["damaged"], verdict["torn"]) == (0, 1)
    assert PartWriter.resume(part.folder, MJD, "ticc") is None
    entries = list(ArchiveReader(part.folder).entries())
    timed = [entry.data for entry in entries if isinstance(entry, Received) and entry.timed]
    assert len(timed) >= 15
    assert timed == CHUNKS[: len(timed)]


@pytest.mark.parametrize("position", [0, 100, -2])
@pytest.mark.parametrize("sealed", [False, True])
def test_one_changed_byte_is_damage(tmp_path, sealed, position):
    part = write_part(tmp_path).part
    seal_days_before(tmp_path / "raw", MJD + sealed)
    path = part.files()[0]
    content = bytearray(path.read_bytes())
    content[position] ^= 1
    path.write_bytes(content)
    verdict = verify(tmp_path, status=1)
    assert verdict["damaged"] == 1
    assert path.name in verdict["problems"][0]


@pytest.mark.parametrize(("sealed", "index"), [(False, 0), (False, 1), (True, 0), (True, 1), (True, 2)])
def test_a_missing_file_is_damage(tmp_path, sealed, index):
    part = write_part(tmp_path).part
    seal_days_before(tmp_path / "raw", MJD + sealed)
    part.files()[index].unlink()
    assert "missing" in verify(tmp_path, status=1)["problems"][0]


def test_a_newer_format_is_refused(tmp_path):
    part = write_part(tmp_path).part
    part.journal.write_bytes(part.journal.read_bytes().replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(DataError, match=r"has version 2.*upgrade"):
        list(ArchiveReader(part.folder).entries())


def test_other_files_in_the_folder_are_no_parts(tmp_path):
    part = write_part(tmp_path).part
    for name in ("notes.txt", "tic_2026-13-45.txt", "copy of tic_2026-01-16.txt", "tic_2026-01-15.obs"):
        (part.folder / name).write_text("x")
    assert list_parts(part.folder) == [part]


def test_a_folder_that_is_no_station_is_named(tmp_path):
    assert "not a station folder" in refsys("archive", "verify", tmp_path, status=1).stderr
