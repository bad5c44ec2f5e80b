"""The status and today's growing CGGTTS, on their way to a hub."""

import json

import pytest

from refsys.formats.files import sha256_of, write_file
from refsys.scenarios.kit import Scenario
from refsys.scenarios.network import laboratory, member
from refsys.station.folder.ledger import DayRecord
from refsys.station.folder.sent import Provisional
from refsys.station.folder.station import Station
from refsys.workflows.delivery.live import send_live
from refsys.workflows.delivery.sending import send_pending
from support.file_servers import PASSWORD, USER, sftp_server
from support.finished_days import CGGTTS, write_station
from support.network import hub_json, raised


def test_an_emulated_stations_track_reaches_the_hub_by_sftp_and_its_stop_is_alarmed(tmp_path, monkeypatch):
    monkeypatch.setenv("HUB_PASSWORD", PASSWORD)
    (root := tmp_path / "hub/members/bravo").mkdir(parents=True)
    with sftp_server(root) as (url, key, _), Scenario(tmp_path, **laboratory(0, ["bravo"])) as lab:
        login = {"url": url, "user": USER, "password": {"env": "HUB_PASSWORD"}, "host_key": key.fingerprint}
        station = member(lab, "bravo", login | {"live_min": 4}).start()
        hub = lab.station("hub", hub={"silent_min": 6}).start()
        while not len(station.tracks()):
            lab.run(30)
        lab.run(60)
        shown = hub_json(hub)["members"]["bravo"]
        assert abs(shown["difference_ns"] - lab.true_offset_ns("bravo", station.tracks())[0]) < 1.5
        assert (shown["status"], shown["laboratory"], shown["calibrated"]) == ("ok", "BRAVO", True)
        assert not raised(hub, "")
        station.stop()
        lab.run(420)
        assert list(raised(hub, "")) == ["member-silent:bravo"]


def test_the_finished_file_replaces_the_growing_one_and_is_then_protected(tmp_path):
    folder, there = tmp_path / "a", tmp_path / "hub" / CGGTTS
    write_station(folder, delivery={"to": {"hub": {"folder": "../hub", "live": True}}})
    (folder / "cggtts").mkdir()
    station = Station.load(folder)

    def made(content, final):
        (folder / CGGTTS).write_text(content)
        facts = {"files": {CGGTTS: "cggtts"}, "checksums": {CGGTTS: sha256_of(folder / CGGTTS)}} if final else {}
        DayRecord(receiver="rx", mjd=61050, final=final, **facts).keep(folder)

    made("one", final=False)
    assert "no such folder" in send_live(station, "hub", {})[0]
    (tmp_path / "hub").mkdir()
    for content in ("one", "One, two"):
        made(content, final=False)
        assert not send_live(station, "hub", {"status": "ok"})
        assert there.read_text() == content
    assert json.loads((tmp_path / "hub/status.json").read_text()) == {"version": 1, "status": "ok"}
    assert not send_pending(station, "hub")["sent"]

    made("ONE, TWO, THREE", final=True)
    send_live(station, "hub", {})
    assert send_pending(station, "hub") == {"sent": [CGGTTS], "errors": [], "held_back": []}
    assert there.read_text() == "ONE, TWO, THREE"
    send_live(station, "hub", {})
    assert (folder / "state/delivery/hub.live.json").read_text() == '{"version": 1, "files": {}}'

    for final in (False, True):  # as if the day's record had been lost, and the day made again without a cause
        made("other", final)
        send_live(station, "hub", {})
        send_pending(station, "hub")
        assert there.read_text() == "ONE, TWO, THREE"


@pytest.mark.parametrize("backed_up", ["before", "after"])
@pytest.mark.parametrize("today", ["2026-01-10", "2026-01-11"])
def test_a_station_from_an_older_backup_loses_no_track_of_the_hubs(tmp_path, backed_up, today):
    """The backup was made before or after the first upload of 10 January, and the old computer went on."""
    folder, there = tmp_path / "a", tmp_path / "hub" / CGGTTS
    write_station(folder, delivery={"to": {"hub": {"folder": "../hub", "live": True}}})
    station = Station.load(folder)
    write_file(folder / CGGTTS, "one")
    DayRecord(receiver="rx", mjd=61050).keep(folder)
    there.parent.mkdir(parents=True)
    if backed_up == "after":
        send_live(station, "hub", {})
    there.write_text("one, two, three")
    write_file(folder / CGGTTS, "one, four")
    assert not send_live(station, "hub", {"time": f"{today}T12:00:00Z"})
    facts = {"files": {CGGTTS: "cggtts"}, "checksums": {CGGTTS: sha256_of(folder / CGGTTS)}}
    DayRecord(receiver="rx", mjd=61050, final=True, **facts).keep(folder)
    held_back, kept = send_pending(station, "hub")["held_back"], folder.glob("superseded/*/*")
    assert (there.read_text(), held_back, [path.read_text() for path in kept]) == (
        ("one, four", [], ["one, two, three"]) if today == "2026-01-10" else ("one, two, three", [CGGTTS], [])
    )


def test_the_note_of_growing_files_in_its_first_format(tmp_path):
    (tmp_path / "state/delivery").mkdir(parents=True)
    (tmp_path / "state/delivery/hub.live.json").write_text('{"version": 1, "files": {"cggtts/GZXX0161.050": "ab"}}')
    with Provisional.held(tmp_path, "hub") as there:
        assert there.files == {CGGTTS: "ab"}
