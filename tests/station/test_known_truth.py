"""Faults of the clocks and the room must show in the record at their true size; others must leave no trace."""

import numpy as np
import pytest

from refsys.core.time import HOUR, SECOND
from refsys.drivers.receivers.ublox.driver import ZedF9t
from refsys.drivers.roles import Configuration
from refsys.formats.rinex.observations import read_observations
from refsys.station.folder.archive.streams import CounterStream
from refsys.station.folder.archive.telemetry import read_telemetry
from support.stations import COUNTER, RECEIVER, UNWIRED, notes, running_station, scenario

CLOCKS = {"reference": {}, "rubidium": {"kind": "rubidium", "offset_ns": -25_000.0}}


def archived_intervals(lab, station):
    """The second of each reading, and stop − start."""
    span = lab.truth.start, lab.truth.start + HOUR
    stream = CounterStream(station.folder / "raw" / "tic", *span)
    readings = [reading for reading in stream.readings(*span) if np.isfinite(reading.interval_s)]
    stream.reader.close()
    seconds = np.array([reading.arrival_ns // SECOND - 1000 for reading in readings])
    return seconds, np.array([reading.interval_s for reading in readings])


@pytest.mark.parametrize(
    ("model", "kind", "target", "size"),
    [
        ("53230a", "clock_jump", "rubidium", 40e-9),
        ("53230a", "frequency_jump", "rubidium", 1e-9),
        ("53230a", "outlier", "rubidium", 100e-9),
        ("53230a", "lost_reference", "tic", None),
        ("ticc", "reset", "tic", None),
        ("ticc", "unplug", "tic", None),
        ("ticc", "cut_frame", "tic", None),
        ("ticc", "lost_pulse", "rubidium", None),
    ],
)
def test_every_archived_reading_is_the_true_interval(tmp_path, model, kind, target, size):
    instruments = {"rx": RECEIVER, "tic": COUNTER | {"model": model, "stop": "rubidium"}}
    with scenario(tmp_path, instruments, clocks=CLOCKS) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED}, counters={"tic": {}}).start()
        lab.inject(kind, target, at_s=40, size=size, duration_s=None if size else 10)
        lab.run(90)
    seconds, intervals_s = archived_intervals(lab, station)
    reference, rubidium = (lab.truth.clock(name).phases(lab.truth.start + seconds * SECOND) for name in CLOCKS)
    assert np.abs(intervals_s - (reference - rubidium - 30e-9)).max() < 0.5e-9
    assert (seconds[0] < 30, seconds[-1] >= 88, np.diff(seconds).min()) == (True, True, 1)
    assert (np.diff(seconds).max() == 1) == bool(size)
    assert not size or np.ptp(intervals_s) > 35e-9


def test_a_warm_room_and_an_unlocked_standard_are_in_the_telemetry(tmp_path):
    instruments = {"rb": {"model": "prs10", "clock": "rubidium"}, "room": {"model": "vaisala"}}
    with scenario(tmp_path, instruments, clocks=CLOCKS) as lab:
        station = lab.station("a", standards={"rb": {}}, sensors={"room": {}}).start()
        lab.inject("temperature_step", at_s=100, size=5)
        lab.inject("loss_of_lock", "rb", at_s=100, duration_s=120)
        lab.run(1200)
    series, _ = read_telemetry(station.folder, "room", lab.truth.start, lab.truth.start + HOUR)["temperature"]
    truth = [lab.truth.climate(instant).temperature_c for instant in series.times.tolist()]
    assert np.abs(series.values - truth).max() < 0.2 < 2 < np.ptp(series.values)
    locked = [note.content["locked"] for note in notes(station, "rb", "telemetry")]
    assert (locked[0], locked.count(False), locked[-1], station.told("outage")) == (True, 2, True, [])


def test_restarts_within_a_second_repeat_no_epoch(tmp_path):
    with scenario(tmp_path, {"rx": RECEIVER | {"streaming": True, "port": "uart1"}}) as lab:
        station = lab.station("a", receivers={"rx": UNWIRED | {"listen_only": True, "rinex": {"interval_s": 1}}})
        for run_s in (10.1, 0.05, 10.4, 10):
            station.start()
            lab.run(run_s)
            station.stop()
    observations = read_observations(next(station.folder.glob("rinex/*O.rnx")))
    assert (len(observations) >= 28, np.diff(observations.times).min(), list(observations.warnings)) == (
        True,
        SECOND,
        [],
    )


def test_a_refused_setting_is_named_once_and_logging_goes_on(tmp_path, monkeypatch):
    def refusing(driver, settings):
        return Configuration(refused=("It refused this.",), pulse_delay_s=configure(driver, settings).pulse_delay_s)

    configure = ZedF9t.configure
    monkeypatch.setattr(ZedF9t, "configure", refusing)
    with running_station(tmp_path) as (lab, station):
        lab.inject("unplug", "rx", at_s=10, duration_s=2)
        lab.run(30)
        assert station.daemon.instruments["rx"].connected
    assert station.told("refused-setting") == ["It refused this."]
    assert [note.content["refused"] for note in notes(station, "rx", "ready")] == [["It refused this."]] * 2
