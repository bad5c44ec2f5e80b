"""Each epoch keeps the set-up of its own time, and a finished day changes only on request."""

import json
import shutil

import numpy as np
import pytest

from refsys import read_logged
from refsys.core.errors import ConfigError
from refsys.core.time import from_calendar
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.station.folder.gate import revisions
from refsys.station.folder.station import Station
from support.command import refsys
from support.health import alarms
from support.stations import COUNTER, DELAYS, ONE_TRACK_S, POSITION, RECEIVER, UNWIRED, WIRED, product_files, scenario

FILE = "GZXA0161.055"
RINEX = "XA0100XXX_R_20260150000_01D_30S_MO.rnx"
MOVED = tuple(np.multiply(POSITION, 1 + 6 / np.linalg.norm(POSITION)).tolist())
CALIBRATED = DELAYS | {"cal_id": "1001-2025"}
SEND = {"to": {"backup": {"folder": "../share", "send": {"cggtts": "cggtts", "raw": "raw/{year}"}}}}
NOON, NEXT_DAY = "2026-01-15T12:24:50", "2026-01-16T06:00:00"
TRUE_NS = 250.0


def visit(folder, start, seconds, receiver=None, *, names=("rx", "tic"), unit="rx", boot=None, **tables):
    """Returns the stopped station. `unit` names the emulated receiver, and so decides its serial number."""
    instruments = {unit: RECEIVER, "tic": COUNTER | {"stop": unit}} | tables.pop("instruments", {})
    clocks = {"reference": {"kind": "ideal", "offset_ns": TRUE_NS}}
    with scenario(folder, instruments, start=start, clocks=clocks, **tables) as lab:
        table = lab.connection(unit) | WIRED | {"counter": names[1], "delays": CALIBRATED, "codes": ["L3P"]}
        table = {key: value for key, value in (table | (receiver or {})).items() if value is not None}
        receivers, counters = {names[0]: table}, {names[1]: lab.connection("tic")}
        station = lab.station("a", receivers=receivers, counters=counters, delivery=SEND)
        if boot:
            boot(lab)
        station.start()
        lab.run(seconds)
    assert station.told("failure") == []
    return station


def means_ns(path):
    tracks = read_cggtts(path).tracks
    return [tracks["refsys"][tracks["start_s"] == start].mean() * 1e9 for start in np.unique(tracks["start_s"])]


def finished_files(folder):
    paths = [folder / "a" / "cggtts" / FILE, folder / "a" / "rinex" / RINEX, *folder.glob("share/**/*2026-01-15*")]
    return {path: path.read_bytes() for path in [*paths, folder / "share" / "cggtts" / FILE]}


def assert_rebuilds(folder):
    outcome = refsys("archive", "rebuild", folder / "a", "--out", folder / "again")
    assert product_files(folder / "again") == product_files(folder / "a")
    return outcome.stderr


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A morning with one track; and the same once it is finished and sent."""
    morning, finished = tmp_path_factory.mktemp("morning"), tmp_path_factory.mktemp("finished")
    (morning / "share").mkdir()
    visit(morning, "2026-01-15T06:17:00", ONE_TRACK_S)
    shutil.copytree(morning, finished, dirs_exist_ok=True)
    visit(finished, NEXT_DAY, 100)
    return morning, finished


@pytest.fixture
def morning(logged, tmp_path):
    return shutil.copytree(logged[0], tmp_path, dirs_exist_ok=True)


@pytest.fixture
def finished(logged, tmp_path):
    return shutil.copytree(logged[1], tmp_path, dirs_exist_ok=True)


def test_a_move_new_cables_and_new_names_at_noon_leave_the_morning_as_it_was(morning):
    (before,) = means_ns(morning / "a" / "cggtts" / FILE)
    swapped = {"tic": {"model": "53230a", "start": "rx", "stop": "reference", "stop_delay_ns": 30.0}}
    edited = {"position": MOVED, "counter_start": "receiver", "pulse_delay_ns": -5000}
    antennas = {"roof": {"position": MOVED}}
    station = visit(morning, NOON, ONE_TRACK_S, edited, names=("gnss", "tic2"), antennas=antennas, instruments=swapped)
    first, second = means_ns(station.folder / "cggtts" / FILE)
    assert (first, abs(second - TRUE_NS) < 1) == (before, True)
    header = read_cggtts(station.folder / "cggtts" / FILE).header
    assert (header.position_m, header.delays.cal_id) == (pytest.approx(MOVED, abs=1e-3), "1001-2025")
    assert "TRACKS BEFORE 12:26 UTC USED AN EARLIER SET-UP" in header.comments[0]
    day = read_observations(station.folder / "rinex" / RINEX)
    assert (len(day.times) > 58, "Before 12:25:00 the set-up differed" in " ".join(day.site.comments)) == (True, True)
    assert [key for key in alarms(station) if "calibration" in key or "position" in key] == []
    assert "station.toml differs from it in counter_start, pulse_delay_ns, position" in assert_rebuilds(morning)
    earlier, later = refsys("setup", "history", station.folder, "--json").json["periods"]
    assert (earlier["receiver"], earlier["position_m"], earlier["until"]) == ("gnss", list(POSITION), later["from"])
    assert (later["serial"], later["until"]) == (earlier["serial"], None)
    assert sorted(later["changed"]) == ["counter_start", "position", "pulse_delay_ns"]
    assert len(read_logged(station.folder, "tic2").series) > 1700


def test_a_track_across_an_edit_is_left_out(tmp_path):
    with scenario(tmp_path) as lab:
        station = lab.station("a", receivers={"rx": WIRED}, counters={"tic": {}}).start()
        lab.run(500)
        station.stop()
        station.configure(receivers={"rx": WIRED | {"position": MOVED}}, counters={"tic": {}})
        station.start()
        lab.run(ONE_TRACK_S - 500)
    assert len(station.tracks()) == 0
    assert any("set-up changed during this track" in text for text in station.told("product-warning"))


def test_a_boot_with_an_old_days_date_does_not_touch_that_day(finished):
    def boot(lab):
        lab.host.wall_error_ns = -3 * 86_400 * 10**9
        lab.inject("unplug", "rx", duration_s=5)

    before, parts = finished_files(finished), sorted(finished.glob("a/raw/*/*01-15*"))
    visit(finished, "2026-01-18T06:00:00", 100, {"position": MOVED}, boot=boot)
    assert (finished_files(finished), sorted(finished.glob("a/raw/*/*01-15*"))) == (before, parts)


def test_edited_delays_reach_an_old_day_and_nothing_else_does(finished):
    (before,), old = means_ns(finished / "a" / "cggtts" / FILE), finished_files(finished)
    others = {"sawtooth": False, "codes": ["L1C"], "pulse_delay_ns": 5100, "rinex": {"interval_s": 10}}
    visit(finished, "2026-01-17T06:00:00", 40, others)
    assert finished_files(finished) == old
    visit(finished, "2026-01-18T06:00:00", 100, others | {"delays": CALIBRATED | {"cab_dly_ns": 101.0}})
    for place in ("a", "share"):
        assert means_ns(finished / place / "cggtts" / FILE) == [pytest.approx(before - 1, abs=0.03)]
    assert [path.name for path, content in old.items() if path.read_bytes() != content] == [FILE, FILE]
    (revision,) = revisions(finished / "a")
    assert revision.cause == "The delays in station.toml were edited."
    assert (finished / "a" / revision.kept).read_bytes() == old[finished / "share" / "cggtts" / FILE]
    sent = {
        line["file"]: line
        for line in map(json.loads, (finished / "a/state/delivery/backup.jsonl").read_text().splitlines()[1:])
    }
    assert all((finished / "a" / file).stat().st_mtime_ns == line["modified_ns"] for file, line in sent.items())
    assert_rebuilds(finished)


def test_with_listen_only_an_old_day_keeps_its_pulse_delay(tmp_path):
    def listen(start, seconds, pulse_ns, **more):
        def set_up(lab):
            owner = lab.station("b", receivers={"rx": {"wiring": "none", "pulse_delay_ns": pulse_ns, "delays": DELAYS}})
            owner.start()
            lab.run(10)
            owner.stop()

        visit(tmp_path, start, seconds, {"listen_only": True, "pulse_delay_ns": pulse_ns} | more, boot=set_up)

    (tmp_path / "share").mkdir()
    listen("2026-01-15T06:16:00", 950, 5000)
    listen(NEXT_DAY, 40, 5100)
    (before,) = means_ns(tmp_path / "a" / "cggtts" / FILE)
    listen("2026-01-17T06:00:00", 40, 5100, delays=CALIBRATED | {"cab_dly_ns": 101.0})
    assert means_ns(tmp_path / "a" / "cggtts" / FILE) == [pytest.approx(before - 1, abs=0.03)]


def test_a_calibration_dated_before_a_move_gives_new_delays_and_the_old_position(finished):
    (before,) = means_ns(finished / "a" / "cggtts" / FILE)
    visit(finished, "2026-01-17T06:00:00", 40, {"position": MOVED})
    refsys("calibrate", "apply", finished / "a", "--from", "2026-01-01", "--cab-dly", 110)
    visit(finished, "2026-01-18T06:00:00", 70, {"position": MOVED})
    assert means_ns(finished / "share" / "cggtts" / FILE) == [pytest.approx(before - 10, abs=0.03)]
    assert read_cggtts(finished / "a" / "cggtts" / FILE).header.position_m == pytest.approx(POSITION, abs=1e-3)
    assert_rebuilds(finished)


def test_a_lost_record_of_delays_remakes_nothing(finished):
    refsys("calibrate", "apply", finished / "a", "--from", "2026-01-01", "--cab-dly", 110)
    visit(finished, "2026-01-17T06:00:00", 70)
    before = finished_files(finished)
    (finished / "a" / "delays.toml").unlink()
    station = visit(finished, "2026-01-18T06:00:00", 70)
    assert finished_files(finished) == before
    assert any("is delays.toml whole" in text for text in station.told("product-warning"))


def test_a_new_computer_with_the_archive_alone_makes_the_same_days_after_a_move(finished):
    before = finished_files(finished)
    for name in ("state", "rinex", "cggtts"):
        shutil.rmtree(finished / "a" / name)
    station = visit(finished, "2026-01-17T06:00:00", 100, {"position": MOVED, "antenna_serial": "NEW222"})
    assert finished_files(finished) == before
    assert refsys("deliver", station.folder, "--json").json["destinations"]["backup"]["pending"] == []


def test_other_data_under_the_same_name_never_replace_a_delivered_file(finished):
    delivered = (finished / "share" / "cggtts" / FILE).read_bytes()
    shutil.rmtree(finished / "a")
    visit(finished, "2026-01-15T06:17:00", ONE_TRACK_S, {"position": MOVED})
    station = visit(finished, NEXT_DAY, 100, {"position": MOVED})
    assert (finished / "share" / "cggtts" / FILE).read_bytes() == delivered
    assert "delivered before" in alarms(station)["upload-overdue:backup"].text


@pytest.mark.parametrize("remedy", ["confirm", "apply", "edit"])
def test_another_receiver_is_uncalibrated_until_its_delays_are_entered_or_confirmed(swapped, tmp_path, remedy):
    folder = shutil.copytree(swapped, tmp_path, dirs_exist_ok=True)
    old, delays = finished_files(folder), CALIBRATED
    new = {"GPS:C1": 45.0, "GPS:C2": 42.0}
    if remedy == "confirm":
        assert len(refsys("setup", "confirm", folder / "a", "--json").json["days"]) == 1
    elif remedy == "apply":
        options = [f"--int-dly={code}={ns}" for code, ns in new.items()]
        refsys("calibrate", "apply", folder / "a", "--from", "2026-01-17", *options, "--cal-id", "1002-2026")
    else:
        delays = CALIBRATED | {"int_dly_ns": new, "cal_id": "1002-2026"}
    station = visit(folder, "2026-01-18T06:00:00", 200, {"delays": delays}, unit="other")
    header, (mean_ns,) = read_cggtts(path := folder / "share/cggtts/GZXA0161.057").header, means_ns(path)
    assert header.delays.cal_id == ("1001-2025" if remedy == "confirm" else "1002-2026")
    assert mean_ns == pytest.approx(TRUE_NS + 25 * (remedy == "confirm"), abs=1)
    assert ("calibration-lapsed:rx" in alarms(station), finished_files(folder)) == (False, old)
    assert_rebuilds(folder)


@pytest.fixture(scope="module")
def swapped(logged, tmp_path_factory):
    folder = shutil.copytree(logged[1], tmp_path_factory.mktemp("swapped"), dirs_exist_ok=True)
    slower = {"other": RECEIVER | {"internal_delay_ns": {"G1": 45.0, "G2": 42.0}}}
    station = visit(folder, "2026-01-17T06:09:00", ONE_TRACK_S, unit="other", instruments=slower)
    header = read_cggtts(station.folder / "cggtts" / "GZXA0161.057").header
    assert (header.delays.cal_id, header.delays.uncalibrated) == ("NA", True)
    assert "serial was" in alarms(station)["calibration-lapsed:rx"].text
    return folder


def test_delays_edited_along_with_a_swap_wait_for_the_receiver_and_never_reach_the_old_one(finished):
    before, edited = finished_files(finished), {"delays": CALIBRATED | {"int_dly_ns": {"GPS:C1": 45.0, "GPS:C2": 42.0}}}
    station = visit(
        finished,
        "2026-01-17T06:00:00",
        200,
        edited,
        unit="other",
        boot=lambda lab: lab.inject("unplug", "other", duration_s=100),
    )
    assert (finished_files(finished), "calibration-lapsed:rx" in alarms(station)) == (before, False)


@pytest.mark.parametrize(
    ("change", "lapses"),
    [
        ({"antenna_serial": "A1"}, False),
        ({"receiver_id": "02"}, False),
        ({"wiring": "none", "counter": None, "counter_start": None}, True),
    ],
)
def test_what_makes_a_calibration_lapse(finished, change, lapses):
    station = visit(finished, "2026-01-17T06:00:00", 50, change)
    assert ("calibration-lapsed:rx" in alarms(station)) == lapses
    station = visit(finished, "2026-01-18T06:00:00", 50, change | {"antenna_serial": "B2"})
    assert ("calibration-lapsed:rx" in alarms(station)) == (lapses or "antenna_serial" in change)


def test_a_setting_that_moves_a_delay_makes_the_calibration_lapse(tmp_path):
    table = {"wiring": "external-clock", "position": POSITION, "delays": {"tot_dly_ns": {"GPS:P1": 1.0, "GPS:P2": 1.0}}}
    with scenario(tmp_path, {"rx": {"model": "polarx5tr", "reference": "reference"}}) as lab:
        station = lab.station("a", receivers={"rx": table}).start()
        lab.run(45)
        station.stop()
        station.configure(receivers={"rx": table | {"setup_commands": ["setCalibCommonDelay, 40"]}})
        station.start()
        lab.run(50)
    assert "setting" in alarms(station)["calibration-lapsed:rx"].text


def test_a_better_survey_is_applied_to_the_span_that_is_named_and_to_no_other(finished):
    (before,), station = means_ns(finished / "a" / "cggtts" / FILE), finished / "a"
    visit(finished, "2026-01-17T06:00:00", 70, {"position": MOVED})
    later = {path: path.read_bytes() for path in station.glob("rinex/*202601[67]*")}
    span = "--from", "2026-01-15", "--until", "2026-01-16"
    assert "position from" in refsys("setup", "correct", station, *span, "--dry-run").stdout
    assert list(revisions(station)) == []
    assert refsys("setup", "correct", station, *span, "--reason", "A survey.", "--json").json["days"] == [
        "rx, 2026-01-15"
    ]
    assert abs(means_ns(station / "cggtts" / FILE)[0] - before) > 5
    assert {(one.file, one.cause) for one in revisions(station)} == {
        (file, "The set-up was corrected. A survey.") for file in (f"cggtts/{FILE}", f"rinex/{RINEX}")
    }
    assert all(path.read_bytes() == content for path, content in later.items())
    assert f"cggtts/{FILE}" in refsys("deliver", station, "--json").json["destinations"]["backup"]["sent"]
    periods = refsys("setup", "history", station, "--json").json["periods"]
    assert [tuple(one["position_m"]) for one in periods] == [MOVED, POSITION, MOVED]
    assert (
        "nothing was logged"
        in refsys("setup", "correct", station, "--from", "2025-01-01", "--until", "2025-02-01", status=1).stderr
    )
    assert_rebuilds(finished)


def test_the_history_says_when_a_period_was_calibrated_only_in_part(tmp_path):
    folder = visit(tmp_path, NEXT_DAY, 90, {"delays": {"uncalibrated": True}}).folder
    delays = "--tot-dly", "GPS:C1=90", "--tot-dly", "GPS:C2=87"
    refsys("calibrate", "apply", folder, "--from", "2026-01-16T06:00:30", *delays)
    assert "Calibrated only from 2026-01-16T06:00:30Z" in refsys("setup", "history", folder).stdout


def test_a_mistyped_position_or_year_changes_no_finished_day(finished):
    station, before = finished / "a", finished_files(finished)
    record, config = (station / "raw/setup.jsonl").read_bytes(), station / "station.toml"
    config.write_text(config.read_text().replace("3844060.0", "3844600.0"))
    told = refsys("setup", "correct", station, "--from", "2026-01-15", "--only", "position", status=1).stderr
    assert float(told.split("put the antenna ")[1].split()[0]) == pytest.approx(540, abs=5)
    for span in (["--from", "2062-01-15"], ["--from", "2025-01-15", "--until", "2025-01-16"]):
        assert "nothing was logged" in refsys("archive", "remake", station, *span, "--reason", "A.", status=1).stderr
    assert (finished_files(finished), (station / "raw/setup.jsonl").read_bytes()) == (before, record)


@pytest.mark.parametrize("file", ["rx/rx_2026-01-15.ubx.gz", "tic/tic_2026-01-15.txt.gz"])
def test_a_sealed_file_that_has_lost_its_end_remakes_nothing_and_is_not_sent(finished, file):
    before, path = finished_files(finished), finished / "a" / "raw" / file
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    refsys("calibrate", "apply", finished / "a", "--from", "2026-01-01", "--cab-dly", 110)
    station = visit(finished, "2026-01-17T06:00:00", 100)
    assert finished_files(finished) == before
    assert path.name in alarms(station)["archive-damaged:rx"].text
    assert "damaged data are not sent" in alarms(station)["upload-overdue:backup"].text


def test_the_status_follows_a_day_that_is_made_again_and_shows_no_step(tmp_path):
    with scenario(tmp_path) as lab:
        station = lab.station("a", receivers={"rx": WIRED | {"delays": {"uncalibrated": True}}}, counters={"tic": {}})
        station.start()
        lab.run(ONE_TRACK_S + 60)
        station.stop()
        station.configure(receivers={"rx": WIRED}, counters={"tic": {}})
        station.start()
        lab.run(100)
        shown = refsys("status", station.folder, "--json", status=None).json
    median_s = np.median(station.tracks("GZ*")["refsys"])
    assert shown["instruments"]["rx"]["values"]["refsys_G_L3P"]["value"] == pytest.approx(median_s, abs=1e-12)
    assert [alarm["key"] for alarm in shown["alarms"] if "step" in alarm["key"]] == []


def test_a_backup_grows_survives_damage_and_restores(morning):
    station, copy = morning / "a", morning / "copy"
    (station / "password.txt").write_text("secret")
    assert refsys("archive", "backup", station, "--to", copy, "--json").json["damaged"] == 0
    assert refsys("archive", "backup", station, "--to", copy, "--json").json["copied"] == 0
    visit(morning, NEXT_DAY, 100)
    refsys("archive", "backup", station, "--to", copy)
    assert sorted(path.name for path in copy.glob("raw/rx/*")) == sorted(path.name for path in station.glob("raw/rx/*"))
    assert not list(copy.rglob("password*"))
    sealed = station / "raw" / "rx" / "rx_2026-01-15.ubx.gz"
    whole = sealed.read_bytes()
    sealed.write_bytes(whole[:-100])
    assert refsys("archive", "backup", station, "--to", copy, "--json", status=1).json["damaged"] == 1
    assert refsys("archive", "restore", copy, "--to", morning / "new", "--json").json["damaged"] == 0
    assert (morning / "new" / "raw" / "rx" / sealed.name).read_bytes() == whole
    assert product_files(morning / "new") == product_files(station)
    assert "holds data already" in refsys("archive", "restore", copy, "--to", station, status=2).stderr
    (copy / "cggtts" / FILE).write_text("spoilt")
    assert refsys("archive", "restore", copy, "--to", morning / "third", "--json", status=1).json["damaged"] == 1


def test_a_copy_that_was_delivered_by_year_restores_and_no_files_is_an_error(finished):
    shutil.copytree(finished / "share", finished / "copied back")
    assert "archive restore" in refsys("archive", "verify", finished / "copied back", status=1).stderr
    restored = refsys("archive", "restore", finished / "share", "--to", finished / "new", "--json")
    assert (restored.json["files"], restored.json["damaged"], "no station.toml" in restored.stderr) == (7, 0, True)
    shutil.copy(finished / "a" / "station.toml", finished / "new")
    refsys("archive", "rebuild", finished / "new", "--out", finished / "again")
    assert product_files(finished / "again")[FILE] == (finished / "a" / "cggtts" / FILE).read_bytes()
    (finished / "empty").mkdir()
    assert "no file" in refsys("archive", "restore", finished / "empty", "--to", finished / "none", status=1).stderr


def test_delivery_carries_a_whole_backup(finished):
    station = finished / "a"
    refsys("calibrate", "apply", station, "--from", "2026-02-01", "--cab-dly", 110)
    (finished / "far").mkdir()
    with (station / "station.toml").open("a") as file:
        file.write('\n[delivery.to.far]\nfolder = "../far"\nsend = { backup = "lab" }\n')
    refsys("deliver", station, "--to", "far")
    assert (
        refsys("archive", "restore", finished / "far" / "lab", "--to", finished / "new", "--json").json["damaged"] == 0
    )
    for file in (
        "station.toml",
        "delays.toml",
        "raw/setup.jsonl",
        f"rinex/{RINEX}",
        "state/products/rx/2026-01-15.json",
    ):
        assert (finished / "new" / file).read_bytes() == (station / file).read_bytes()


LATER, LATEST = "2026-01-17T06:00:00", "2026-01-18T06:00:00"
LONGER_CABLE = {"delays": CALIBRATED | {"cab_dly_ns": 140.0}}


@pytest.mark.parametrize("along", [{"position": None}, {"antenna_serial": "The first that is stated"}])
def test_a_new_antennas_delays_do_not_reach_back_though_no_stated_fact_is_contradicted(finished, along):
    before = finished_files(finished)
    station = visit(finished, LATER, 100, along | LONGER_CABLE)
    assert (finished_files(finished), list(revisions(station.folder))) == (before, [])
    assert Station.load(station.folder).known_delays("rx", None).cable.value == 140


@pytest.mark.parametrize(("along", "step_ns"), [({}, -40), (LONGER_CABLE, 0)])
def test_after_a_better_survey_edited_delays_reach_past_it_unless_they_changed_with_it(finished, along, step_ns):
    surveyed, path = {"position": (POSITION[0] + 0.3, *POSITION[1:])}, finished / "a" / "cggtts" / FILE
    visit(finished, LATER, 40, surveyed | along)
    refsys("setup", "correct", finished / "a", "--from", "2020-01-01", "--only", "position")
    (before,) = means_ns(path)
    assert before == pytest.approx(TRUE_NS, abs=1.5)
    visit(finished, LATEST, 100, surveyed | LONGER_CABLE)
    assert means_ns(path)[0] - before == pytest.approx(step_ns, abs=0.01)


def test_an_antenna_that_is_dated_back_gets_its_later_delays_from_then_on(tmp_path):
    (tmp_path / "share").mkdir()
    days = ("2026-01-15T06:00:00", NEXT_DAY, LATER)
    for start, antenna in zip(days, "AAB", strict=True):
        visit(tmp_path, start, 10, {"antenna_serial": antenna})
    refsys("setup", "correct", tmp_path / "a", "--from", "2026-01-16", "--only", "antenna_serial")
    visit(tmp_path, LATEST, 10, {"antenna_serial": "B"} | LONGER_CABLE)
    history, instants = Station.load(tmp_path / "a").history("rx"), [from_calendar(2026, 1, n, 6) for n in (15, 16, 17)]
    assert [history.known_delays(one).cable.value for one in instants] == [100, 140, 140]
    # Only the cable's delay was edited: the internal ones are still those of the first antenna.
    assert list(map(history.is_calibrated, instants)) == [True, False, False]


def test_a_receiver_that_is_only_listened_to_does_not_pass_for_the_one_before(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}).start()
        lab.run(10)
        for serial, lapses in ((station.daemon.instruments["rx"].identity.serial, False), ("NEW1", True)):
            station.configure(receivers={"rx": UNWIRED | {"listen_only": True, "serial": serial}})
            station.reload()
            lab.run(50)
            assert ("calibration-lapsed:rx" in alarms(station)) == lapses
    assert Station.load(station.folder).history("rx").periods[-1].identity.serial == "NEW1"


def test_a_withdrawn_file_is_named_and_does_not_come_back_with_a_restore(finished):
    station, copy = finished / "a", finished / "copy"
    refsys("archive", "backup", station, "--to", copy)
    visit(finished, LATER, 10, {"receiver_id": "07"})
    told = refsys("setup", "correct", station, "--from", "2026-01-01", "--only", "receiver_id").stderr
    assert f"cggtts/{FILE} was withdrawn" in told
    refsys("archive", "backup", station, "--to", copy)
    refsys("archive", "restore", copy, "--to", finished / "new")
    assert product_files(finished / "new") == product_files(station)
    assert (copy / "cggtts" / FILE).exists()


def test_no_receiver_takes_the_file_names_that_another_had_that_day(tmp_path):
    both = {"rx": RECEIVER, "spare": RECEIVER}
    with scenario(tmp_path, both) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED, "spare": UNWIRED | {"receiver_id": "02"}}).start()
        lab.run(40)
        station.configure(receivers={"spare": UNWIRED})
        with pytest.raises(ConfigError, match="rx has had the new receiver_id or marker of spare today"):
            station.reload()
    restarted = shutil.copytree(tmp_path / "a", tmp_path / "restarted" / "a").parent
    for folder, start, clashes in ((restarted, NOON, True), (tmp_path, NEXT_DAY, False)):
        with scenario(folder, both, start=start) as lab:
            station = lab.station("a", receivers={"spare": UNWIRED}).start()
            lab.run(40)
        assert any("the same receiver_id" in text for text in station.told("product-warning")) == clashes
    before = product_files(station.folder)
    assert (
        "On 2026-01-15, rx had" in refsys("setup", "correct", station.folder, "--from", "2026-01-01", status=1).stderr
    )
    assert product_files(station.folder) == before


def test_each_request_says_which_days_it_cannot_reach_for_want_of_raw_data(finished):
    station, warning = finished / "a", "The raw data of rx before 2026-01-16 were removed"
    for path in station.glob("raw/*/*_2026-01-15.*"):
        path.unlink()
    for start, warns in (("2026-01-01", True), ("2026-01-16", False)):
        assert (warning in refsys("calibrate", "apply", station, "--from", start, "--ref-dly", 40).stderr) == warns
    assert warning in refsys("archive", "remake", station, "--from", "2026-01-01", "--reason", "A.").stderr


def test_a_file_says_when_its_own_signals_had_no_delays_though_others_had(tmp_path):
    (tmp_path / "share").mkdir()
    folder = visit(tmp_path, "2026-01-15T06:00:00", 5, {"delays": {"uncalibrated": True}, "codes": []}).folder
    refsys("calibrate", "apply", folder, "--from", "2026-01-01", "--tot-dly", "GAL:E1=90", "--tot-dly", "GAL:E5b=87")
    gps = "--tot-dly", "GPS:C1=90", "--tot-dly", "GPS:C2=87"
    refsys("calibrate", "apply", folder, "--from", "2026-01-15T06:32", *gps)
    visit(tmp_path, "2026-01-15T06:17:00", 1860, {"delays": {"uncalibrated": True}, "codes": []})
    assert "NO CALIBRATION" in " ".join(read_cggtts(folder / "cggtts" / FILE).header.comments)
