"""`refsys events` and `refsys log`: nothing is lost to age, an upgrade or a restore."""

import shutil
import zipfile
from pathlib import Path

from refsys.station.folder import history
from refsys.station.folder.gate import Gate
from support.command import refsys
from support.health import Troubled, alarms, quiet_station
from support.stations import scenario

FIXTURES = Path(__file__).parent / "fixtures"


def events(folder, *options):
    return refsys("events", folder, "--json", *options).json["events"]


def kinds(folder, *options):
    return [one["kind"] for one in events(folder, *options)]


def test_events_outlive_the_database_and_come_back_with_a_restore(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_MOST_EVENTS", 1)
    other, text = Troubled(), "=Câble changé\n\x1b[2J" + " long" * 300
    with quiet_station(tmp_path, other, start="2026-01-31T23:55:00") as (lab, station):
        other.fail()
        lab.run(120)
        refsys("log", station.folder, text, "--by", "kim")
        lab.run(300)
        other.wrong = []
        lab.run(120)
    everything = events(station.folder)
    assert [one["kind"] for one in everything] == ["started", "connected", "alarm", "note", "cleared", "stopped"]
    assert everything[3] | {"time": ""} == {"time": "", "source": "logbook", "kind": "note", "text": text, "by": "kim"}
    assert "\x1b" not in refsys("events", station.folder).stdout
    assert kinds(station.folder, "--from", "2026-02-01") == ["cleared", "stopped"]
    assert kinds(station.folder, "--from", everything[2]["time"], "--to", everything[2]["time"]) == ["alarm"]
    assert kinds(station.folder, "--to", "2026-01-31", "--source", "health") == ["alarm"]
    assert kinds(station.folder, "--text", "CÂBLE") == kinds(station.folder, "--kind", "note") == ["note"]
    refsys("archive", "backup", station.folder, "--to", tmp_path / "copy")
    refsys("archive", "restore", tmp_path / "copy", "--to", tmp_path / "new")
    shutil.rmtree(tmp_path / "new" / "state")
    assert events(tmp_path / "new") == everything


def test_the_events_of_the_first_release_are_found_and_taken_over_once(tmp_path):
    with zipfile.ZipFile(FIXTURES / "format-1-state.zip") as archive:
        archive.extractall(tmp_path / "old")
    (database,) = (tmp_path / "old").rglob("health.sqlite")
    files = sorted(database.parent.iterdir())
    before = events(database.parents[1])
    assert {"started", "steering", "stopped"} <= {one["kind"] for one in before}
    assert sorted(database.parent.iterdir()) == files
    shutil.copytree(database.parent, tmp_path / "a" / "state", ignore=shutil.ignore_patterns("*.json", "*.jsonl"))
    with quiet_station(tmp_path, start="2026-10-01T06:00:00") as (lab, station):
        lab.run(20)
        station.stop()
        station.start()
        lab.run(20)
    (station.folder / "state" / "health.sqlite").unlink()
    assert events(station.folder, "--to", "2026-09-30") == before
    assert kinds(station.folder, "--from", "2026-10-01").count("started") == 2


def test_version_1_of_the_files_with_a_torn_line_and_a_changed_product(tmp_path):
    shutil.copytree(FIXTURES / "events-1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "station.toml").write_text("[not valid")
    for name in ("logbook.jsonl", "events/2026-01.jsonl"):
        with (tmp_path / name).open("a") as file:
            file.write('{"utc": "2026-01-')
    refsys("log", tmp_path, "The", "door", "was", "open.", "--at", "2026-01-15 06:00:30")
    (tmp_path / "file").write_text("old")
    Gate(tmp_path, "A better survey.").remove("file")
    assert kinds(tmp_path, "--to", "2026-01-15") == ["started", "note", "alarm", "acknowledged", "put-off", "note"]
    assert events(tmp_path, "--source", "files")[0]["text"].startswith("file was removed: A better survey.")
    assert refsys("events", tmp_path).stderr.count("the line is damaged") == 2
    assert "empty" in refsys("log", tmp_path, " ", status=2).stderr
    assert "no station.toml" in refsys("log", tmp_path / "events", "A note.", status=None).stderr
    (tmp_path / "logbook.jsonl").write_text('{"version": 2}\n')
    assert "upgrade refsys" in refsys("events", tmp_path, status=1).stderr


def test_events_wait_while_their_folder_cannot_be_written(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "events").write_text("in the way")
    with quiet_station(tmp_path) as (lab, station):
        lab.run(150)
        assert list(alarms(station)) == ["history"]
        (station.folder / "events").unlink()
        lab.run(150)
    assert kinds(station.folder) == ["started", "connected", "alarm", "cleared", "stopped"]


def test_a_renamed_instrument_keeps_its_events_and_a_mistyped_word_is_named(tmp_path):
    with quiet_station(tmp_path) as (lab, station):
        lab.run(20)
        station.configure(sensors={"hall": lab.connection("room")})
        station.reload()
        station.pause("hall")
    assert kinds(station.folder, "--source", "hall") == ["connected", "command"]
    assert "the kind 'alarms'" in refsys("events", station.folder, "--kind", "alarms").stderr
    assert "the source 'hal'" in refsys("events", station.folder, "--source", "hal").stderr
    assert "future" in refsys("log", station.folder, "A note.", "--at", "2162-01-15T06:30", status=2).stderr


def test_what_is_put_off_under_a_wrong_date_is_not_quiet_for_years(tmp_path):
    other, years = Troubled(), 365 * 86_400 * 10**9
    other.fail()
    with scenario(tmp_path, {"room": {"model": "vaisala"}}) as lab:
        station = lab.station("a", sensors={"room": {}})
        lab.host.wall_error_ns = -56 * years
        station.start(other)
        lab.run(70)
        for command in (
            ("log", station.folder, "A note."),
            ("alarm", "put-off", station.folder, "disk", "--for", "2h"),
        ):
            assert "date, 1970" in refsys(*command, status=2).stderr
        lab.host.wall_error_ns = 20 * years
        lab.run(70)
        refsys("alarm", "put-off", station.folder, "upload-overdue", "--until", "2h")
        lab.run(20)
        assert alarms(station)["upload-overdue:bipm"].quiet
        lab.host.wall_error_ns = 0
        lab.run(30)
        assert not alarms(station)["upload-overdue:bipm"].quiet
