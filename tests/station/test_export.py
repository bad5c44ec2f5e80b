"""`refsys export`, against what the emulated instruments were made to send."""

import csv
import zipfile
from pathlib import Path

import numpy as np
import pytest

from refsys.core.time import MILLISECOND, SECOND, from_calendar, gps_day
from refsys.core.utc import installed_leap_table
from refsys.station.folder.archive.journal import Note, Received, Stamp
from refsys.station.folder.archive.writer import PartWriter
from support.command import refsys
from support.stations import COUNTER, RECEIVER, WIRED, archived, scenario


def exported(folder, *options):
    refsys("export", folder, "--out", out := folder.parent / "out.csv", *options)
    with out.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def numbers(rows, heading):
    return np.array([float(row[heading]) for row in rows if row[heading]])


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """It ran across a midnight, and its sensor was then renamed."""
    instruments = {"rx": RECEIVER, "tic": COUNTER, "room": {"model": "vaisala"}}
    with scenario(tmp_path_factory.mktemp("export"), instruments, start="2026-01-15T23:58:00") as lab:
        tables = {"receivers": {"rx": WIRED}, "counters": {"tic": {}}}
        station = lab.station("a", sensors={"room": {}}, **tables).start()
        lab.run(240)
        station.stop()
        station.configure(sensors={"hall": lab.connection("room")}, **tables)
        station.start()
        lab.run(20)
    return station


def test_everything_that_was_read_is_there_once(station):
    rows = exported(station.folder)
    times = [row["utc"] for row in rows]
    assert times == sorted(set(times))
    assert {"2026-01-15 23:59:41", "2026-01-15 23:59:42", "2026-01-16 00:00:00"} <= set(times)
    sent = [float(word) for word in archived(station, "tic").split() if word.endswith(b"E-006")]
    assert numbers(rows, "tic:interval (s)").tolist() == sent
    assert len(sent) > 240
    assert numbers(rows, "hall:temperature (°C)") == pytest.approx(23, abs=1)
    assert numbers(rows, "rx:satellites").min() >= 5
    assert set(numbers(rows, "rx:antenna")) == {1}


def test_a_reading_shares_its_row_with_its_own_sawtooth(station):
    rows = [row for row in exported(station.folder)[:200] if row["tic:interval (s)"] and row["rx:sawtooth (s)"]]
    interval, sawtooth = numbers(rows, "tic:interval (s)"), numbers(rows, "rx:sawtooth (s)")
    assert np.diff(interval + sawtooth).std() < np.diff(interval).std() / 3


def test_a_span_and_columns_are_chosen_and_the_table_is_read_again(station):
    whole = {row["utc"]: row["tic:interval (s)"] for row in exported(station.folder)}
    span = "--from", "2026-01-15T23:59", "--to", "2026-01-15"
    rows = exported(station.folder, *span, "--column", "tic:interval", "--column", "hall")
    assert list(rows[0]) == ["utc", "tic:interval (s)", "hall:humidity (%)", "hall:temperature (°C)"]
    assert [row["utc"] for row in rows] == [f"2026-01-15 23:59:{second:02d}" for second in range(60)]
    assert all(row["tic:interval (s)"] == whole[row["utc"]] for row in rows)
    assert "in s" in refsys("stability", station.folder.parent / "out.csv", "--column", "tic:interval").stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--column", "clock"), "it has hall, rx, tic"),
        (("--column", "hall:pressure"), "it has hall:humidity, hall:temperature"),
        (("--from", "2026-02-01"), "it has 2026-01-15 to 2026-01-16"),
        (("--from", "2026-01-16T12:00"), "no reading in that span"),
        (("--from", "15/01/2026"), "YYYY-MM-DD"),
    ],
)
def test_a_wrong_request_names_the_choices_and_writes_nothing(station, tmp_path, options, words):
    outcome = refsys("export", station.folder, "--out", tmp_path / "out.csv", *options, status=None)
    assert outcome.status
    assert words in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_a_counter_alone_with_readings_held_up_and_a_leap_second(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    (folder / "station.toml").write_text("not even valid")
    first = from_calendar(2017, 1, 1, 0, 0, 12)  # 23:59:55 UTC

    def stamp(second):
        time = first + second * SECOND + 20 * MILLISECOND
        return Stamp(installed_leap_table().to_posix(time), time - first + SECOND, None)

    writer = PartWriter.create(folder / "raw" / "tic", gps_day(first), "53230a", "txt", stamp(0))
    writer.append(Note(stamp(0), "ready", {"run": "one"}))
    for second, arrival in enumerate([0, 3, 3, 3, 4, 5, 6, 7]):
        writer.append(Received(stamp(arrival), f"+{second + 1}.00000000000001E-001\n".encode()))
    writer.close()
    rows = [(row["utc"][11:], row["tic:interval (s)"]) for row in exported(folder)]
    times = [*(f"23:59:{second}" for second in range(55, 61)), "00:00:00", "00:00:01"]
    assert rows == [(time, f"0.{number}00000000000001") for number, time in enumerate(times, 1)]


def test_an_archive_of_the_first_release(tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "fixtures" / "format-1.zip") as archive:
        archive.extractall(tmp_path / "lab")
    (config,) = tmp_path.rglob("station.toml")
    rows = exported(config.parent)
    assert len(numbers(rows, "tic:interval (s)")) > 0.9 * len(rows) > 10
