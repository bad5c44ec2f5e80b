"""From `init` to tracks with receivers as the factory left them, and the alarm for a lost frequency."""

import re

import numpy as np
import pytest

from refsys.core.errors import ConfigError
from refsys.drivers.registry import find_driver
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.scenarios.kit import ScenarioStation
from refsys.station.folder.station import Station
from refsys.workflows.station.first_day import create_station_from
from support.stations import (
    COUNTER,
    ONE_TRACK_S,
    POSITION,
    RECEIVER,
    UNWIRED,
    archived,
    refsys_error_ns,
    scenario,
)

PASSWORD = "s3cret,w0rd"
ON_REFERENCE = {"reference": "reference", "reference_delay_ns": 30.0, "reference_width_us": 100}
DELAYS = {"internal_delay_ns": {"G1": 20.0, "G2": 17.0, "G5": 17.0}}


def type_in(path, wiring, signals):
    """The wiring, the position and the delays."""
    first, second = signals.split("+")
    delays = f'int_dly_ns = {{ "GPS:{first}" = 20.0, "GPS:{second}" = 17.0 }}\ncab_dly_ns = 100.0\nref_dly_ns = 30.0'
    text = re.sub(r"(?m)^uncalibrated = true.*", delays, path.read_text())
    text = re.sub(r"(?m)^# position = .*", f"position = {list(POSITION)}", text)
    path.write_text(re.sub(r'(?m)^wiring = "none"', f'wiring = "{wiring}"', text))


@pytest.mark.parametrize(
    ("receiver", "signals", "named", "channels"),
    [
        ({"variant": "l5", "baud": 9600}, "C1+L5", "UBLOX ZED-F9T-20B", 184),
        (
            ON_REFERENCE | {"model": "mosaic-t", "tcp": 0, "user": "lab", "password": PASSWORD},
            "P1+P2",
            "SEPT MOSAIC-T",
            448,
        ),
        (ON_REFERENCE | {"model": "oem7"}, "C1+P2", "NOV OEM729", 555),
    ],
    ids=["zed-f9t and ticc", "mosaic-t behind a log-in", "oem7"],
)
def test_init_and_run_give_two_frequency_tracks_within_a_nanosecond(
    tmp_path, monkeypatch, receiver, signals, named, channels
):
    monkeypatch.setenv("GNSS_PASSWORD", PASSWORD)
    counter = {} if "reference" in receiver else {"tic": COUNTER | {"model": "ticc"}}
    instruments = {"rx": RECEIVER | DELAYS | receiver, **counter}
    login = ("lab", "GNSS_PASSWORD") if "user" in receiver else ()
    with scenario(tmp_path, instruments, awkward=True, start="2026-01-15T06:16:00") as lab:
        station = ScenarioStation(lab, tmp_path / "a")
        made = create_station_from(station.folder, list(map(lab.bench.address, instruments)), *login, host=lab.host)
        type_in(made.path, "external-clock", signals)
        station.start()
        lab.run(ONE_TRACK_S + 60)
        alarms = set(station.daemon.context.live.alarms)
        station.stop()
    tracks = station.tracks()
    assert set(tracks["code"]) == {"L3P"}
    assert abs(refsys_error_ns(lab, tracks)) < 1.0
    assert (alarms, station.told("refused-setting")) == (set(), [])
    header = read_cggtts(next((station.folder / "cggtts").glob("GZ*"))).header
    assert list(header.delays.per_code_ns) == [f"GPS:{word}" for word in signals.split("+")]
    assert header.channels == channels
    assert read_observations(next((station.folder / "rinex").glob("*O.rnx*"))).site.receiver_type == named
    stored = b"".join(path.read_bytes() for path in station.folder.rglob("*") if path.is_file())
    assert b"w0rd" not in stored


@pytest.mark.parametrize(
    ("model", "keys", "missing"),
    [
        ("oem7", {}, "two frequencies of GPS"),
        ("zed-f9t", {"listen_only": True}, "two frequencies of GPS"),
        ("m8t", {"codes": ["L3P"]}, "L3P of GPS"),
        ("m8t", {}, None),
        ("oem7", {"codes": ["L1C"]}, None),
    ],
    ids=str,
)
def test_one_frequency_is_an_alarm_unless_it_is_meant(tmp_path, model, keys, missing):
    with scenario(tmp_path, {"rx": {"model": model, "signals": ["G1C"], "streaming": True}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | keys}).start()
        lab.run(220)
        alarm = station.daemon.context.live.alarms.get("signals:rx")
    assert (alarm and alarm.text) == (missing and f"rx tracks satellites, but none gives {missing}.")


def test_a_band_that_is_lost_in_service_raises_the_alarm_and_clears_it_on_return(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}).start()
        seen = []
        for signals, seconds in ((("G1C", "G2L"), 70), (("G1C",), 440), (("G1C", "G2L"), 150)):
            lab.bench.emulator("rx").track(signals)
            lab.run(seconds)
            seen.append("signals:rx" in station.daemon.context.live.alarms)
    assert seen == [False, True, False]


def test_a_receiver_that_is_only_listened_to_is_named_from_its_stream(tmp_path):
    with scenario(tmp_path, {"rx": {"model": "polarx5tr", "signals": ["G1C"], "streaming": True}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | {"listen_only": True}}).start()
        lab.run(130)
    site = read_observations(next((station.folder / "rinex").glob("*O.rnx*"))).site
    assert (site.receiver_type, site.receiver_firmware, len(site.receiver_serial)) == ("SEPT POLARX5TR", "5.5.0", 7)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('model = "mosaic-t"\nuser = "lab"', "both user and password"),
        ('model = "mosaic-t"\nuser = "lab"\npassword = "s3cret"', "does not belong in this file"),
        ('model = "oem7"\nuser = "lab"\npassword = { env = "A" }', "takes no log-in"),
    ],
)
def test_a_login_that_cannot_work_is_refused(tmp_path, keys, cause):
    text = 'version = 1\n[laboratory]\nname = "A"\ncode = "AA"\n'
    text += f'[receivers.rx]\naddress = "/dev/x"\nwiring = "none"\n{keys}\n'
    with pytest.raises(ConfigError, match=cause) as error:
        Station.parse(tmp_path, text)
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize(
    ("model", "refused", "ignored"),
    [("mosaic-t", "getMultipathMitigation", "getCalibCommonDelay"), ("oem7", "UNDULATIONA", "DLLTIMECONSTA")],
)
def test_a_refused_and_an_ignored_command_cost_no_second(tmp_path, model, refused, ignored):
    kinds = {"unknown_command": refused, "ignored_command": ignored}
    faults = [{"kind": kind, "target": "rx", "command": command} for kind, command in kinds.items()]
    with scenario(tmp_path, {"rx": RECEIVER | {"model": model}}, faults=faults) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}).start()
        lab.run(600)
    seconds = find_driver(model).decoder().feed(archived(station, "rx")).observations.times / 1e9
    assert len(seconds) > 570
    assert set(np.diff(seconds).round()) == {1}
    said = " ".join(notice.text for notice in station.notices)
    assert (refused in said, ignored.removesuffix("A") in said, station.told("outage")) == (True, True, [])
