"""Offsets, votes and short-term stability against the emulated sky's truth."""

from dataclasses import replace

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.errors import DataError
from refsys.core.series import Series
from refsys.core.time import HOUR, SECOND
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.emulators.laboratory.truth import Laboratory
from refsys.emulators.sky.description import SignalPath
from refsys.emulators.sky.observing import observe
from refsys.emulators.sky.sky import Sky
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from refsys.formats.settings import check_settings
from refsys.gnss.geodesy import to_cartesian
from refsys.gnss.signals import carrier_frequency
from refsys.timing.satclock.monitor import Monitor
from refsys.timing.satclock.offsets import Observer, OffsetSettings, satellite_offsets
from refsys.timing.satclock.scan import Method
from refsys.workflows.satclock.short_term import survey
from support.outside import real

PLACES = {
    name: to_cartesian(np.radians(latitude), np.radians(longitude), 500.0)
    for name, latitude, longitude in (("a", 13.0, 77.5), ("b", 23.2, 77.4), ("c", 18.5, 73.8))
}


def laboratory(systems, faults=(), multipath_m=0.1, **sky):
    tables = {
        "start": "2026-01-15T07:50:00",
        "sky": {"systems": systems, **sky},
        "antennas": {name: {"position": place, "multipath_m": multipath_m} for name, place in PLACES.items()},
        "clocks": {name: {"kind": "maser", "offset_ns": 200.0} for name in ("ka", "kb", "kc")},
        "faults": [dict(zip(("kind", "target", "at_s", "size", "satellite"), fault, strict=False)) for fault in faults],
    }
    return Laboratory(check_settings(tables, LaboratoryDescription, "The laboratory"))


def observed(lab, name, seconds, step_s=1, **path):
    times = lab.start + np.arange(0, seconds, step_s) * SECOND
    return observe(lab, name, times, SignalPath(antenna=name, **path), clock="k" + name)


def broadcast(lab, seconds):
    return lab.shared(Sky).navigation(lab.start - HOUR, lab.start + seconds * SECOND)


def errors_ns(lab, offsets):
    errors = {}
    for name, own in offsets.items():
        truth = lab.shared(Sky).true_states(name[0], own.times)
        errors[name] = (own.offsets_s - truth.clock[:, truth.numbers.tolist().index(int(name[1:]))]) * 1e9
    return errors


def test_offsets_of_every_constellation_match_the_true_clocks():
    lab = laboratory("GRECJI", [("cycle_slip", "a", 1800, 30.0, "I03")], multipath_m=0.02)
    stations = []
    for name in "ab":
        observations = observed(lab, name, 3600, 30)
        clock = Series(observations.times, lab.clock("k" + name).phases(observations.times))
        stations.append(Observer(name, observations, PLACES[name], clock))
    navigation = broadcast(lab, 3600)
    offsets = satellite_offsets(stations, navigation, OffsetSettings(), [])
    assert {name[0] for name in offsets} == set("GRECJI")
    assert offsets["I03"].stations.min() == 2
    for system in "GRECJI":
        errors = np.concatenate([own for name, own in errors_ns(lab, offsets).items() if name[0] == system])
        assert np.sqrt(np.mean(errors**2)) < 1.0, system

    def scatter(smoothing_s):
        own = satellite_offsets(
            [stations[0]._replace(clock="broadcast")], navigation, OffsetSettings(15, smoothing_s), []
        )
        errors = errors_ns(lab, {"I06": own["I06"]})["I06"]
        assert abs(errors.mean()) < 1
        return np.diff(errors[20:]).std()

    assert scatter(1800) < scatter(0) / 4


def watched(lab, names, seconds, change=lambda observations: observations):
    monitor = Monitor({name: PLACES[name] for name in names}, lab.start, Method())
    navigation = broadcast(lab, seconds)
    breaks = [one for name in names for one in monitor.feed(name, change(observed(lab, name, seconds)), navigation)]
    return [(one.cause, one.satellite, "".join(one.receivers), one.event.kind) for one in monitor.finish()], breaks


def test_three_stations_vote_on_navic():
    faults = [
        ("cycle_slip", "b", 300, 1.0, "I03"),
        ("clock_jump", "kc", 400, 1e-9),
        ("clock_jump", "I06", 500, 2e-10),
        ("outlier", "I02", 700, 3e-10),
        ("frequency_jump", "I03", 900, 2e-11),
    ]
    assert watched(laboratory("I", faults), "abc", 1200)[0] == [
        ("cycle_slip", "I03", "b", "phase_jump"),
        ("station_clock", None, "c", "phase_jump"),
        ("satellite", "I06", "abc", "phase_jump"),
        ("satellite", "I02", "abc", "outlier"),
        ("satellite", "I03", "abc", "frequency_jump"),
    ]


def test_a_lone_receiver_knows_a_slip_by_its_carriers_and_claims_no_more():
    faults = [("cycle_slip", "a", 200, 1.0, "I03"), ("clock_jump", "I06", 300, 1e-9)]
    found, _ = watched(laboratory("I", faults), "a", 400)
    assert found == [("cycle_slip", "I03", "a", "phase_jump"), ("unconfirmed", "I06", "a", "phase_jump")]


def test_gaps_lost_lock_a_missing_band_and_new_ephemerides_are_no_anomalies():
    def damaged(observations):
        table = observations.systems["I"]
        values = {code: column.copy() for code, column in table.values.items()}
        values["L9A"][(table.number == 3) & (table.epoch >= 300) & (table.epoch < 330)] = np.nan
        values["L9A"][(table.number == 3) & (table.epoch >= 330)] += 17
        values["L5A"][(table.number == 6) & (table.epoch >= 500)] += 5
        lost = table.loss_of_lock["L5A"] | ((table.number == 6) & (table.epoch == 500))
        changed = replace(table, values=values, loss_of_lock={"L5A": lost})
        whole = replace(observations, systems={**observations.systems, "I": changed})
        return whole.epochs(np.abs(np.arange(len(whole)) - 820) > 20)

    found, breaks = watched(laboratory("IE", orbit_error_m=1.0, clock_error_ns=2.0), "a", 1500, damaged)
    assert not found
    told = [(one.t_s, one.satellite, one.reason) for one in breaks]
    assert told == [(300, "I03", "no second frequency"), (500, "I06", "loss of lock"), (800, None, "gap")]


def test_a_receiver_that_had_the_wrong_date_is_watched_again():
    lab = laboratory("I", [("clock_jump", "I06", 200, 1e-9)])
    observations, navigation = observed(lab, "a", 260), broadcast(lab, 260)
    monitor = Monitor({"a": PLACES["a"]}, lab.start, Method())
    monitor.feed("a", replace(observations, times=observations.times + 1000 * HOUR), navigation)
    monitor.feed("a", observations, navigation)
    assert [(one.satellite, one.event.t_s) for one in monitor.finish()] == [("I06", 200)]


def test_short_term_stability_of_a_gso_clock_is_recovered():
    lab = laboratory("I", multipath_m=0.0)
    times = lab.start + np.arange(15_000, 22_200) * SECOND
    observations = observe(lab, "a", times, SignalPath(antenna="a", phase_noise_m=0.0), signals=["I5A"])
    table = observations.systems["I"]
    noise_cycles = np.random.default_rng(1).standard_normal(len(table)) * 1e-3 * 1176.45e6 / SPEED_OF_LIGHT
    table.values["L5A"][:] += noise_cycles
    results = survey(observations, ["I02", "I05", "I09", "I10"]).results
    assert len(results) >= 3
    # One stretch gives the floor to 10 %.
    assert np.mean([result.floor[0] for result in results.values()]) == pytest.approx(5.8e-12, rel=0.15, abs=0)
    inside = []
    for result in results.values():
        assert [point.tau_s for point in result.points] == [1, 2, 5, 10, 20, 50, 100]
        for point in result.points:
            expected = np.hypot(5e-12 / np.sqrt(point.tau_s), 5.78e-12 / point.tau_s)
            inside.append(point.low <= expected <= point.high)
            assert point.dev - 3 * (point.dev - point.low) < expected < point.dev + 3 * (point.high - point.dev)
    assert np.mean(inside) >= 0.55  # the intervals hold 68 %


def test_a_medium_orbit_is_refused_with_the_reason():
    lab = laboratory("GC")
    observations = observed(lab, "a", 900, 5)
    found = survey(observations)
    medium = {name for name, reason in found.refused.items() if "medium orbit" in reason}
    assert medium == {f"C{number}" for number in set(observations.systems["C"].number.tolist()) if 19 <= number <= 46}
    assert "C03" in found.results
    with pytest.raises(DataError, match="G05 is in a medium orbit, where the Doppler rate changes"):
        survey(observations, ["G05"])


def test_at_nist_orbits_and_troposphere_make_no_jump_of_frequency_and_real_ones_are_found():
    folder = real("stations/nist-2023-001")
    observations = read_observations(next(folder.glob("*MO.crx.gz")), systems="GE", kinds="CL")
    origin = int(observations.times[0])
    observations = observations.between(origin, origin + 18_000 * SECOND)
    navigation = read_navigation(next(folder.glob("*2023001*MN.rnx.gz")))
    systems = {}
    for system, table in observations.systems.items():
        t_s = (observations.times[table.epoch] - origin) / SECOND
        e34 = (table.number == 34) * (system == "E")
        late_s = 2e-12 * np.maximum(t_s - 11_000, 0) - 3e-12 * e34 * np.maximum(t_s - 15_000, 0)
        values = {
            code: column + late_s * (carrier_frequency(system, code[1]) if code[0] == "L" else SPEED_OF_LIGHT)
            for code, column in table.values.items()
        }
        systems[system] = replace(table, values=values)
    monitor = Monitor({"nist": (-1288398.5645, -4721697.0763, 4078625.6419)}, origin, Method(), 15.0, 256)
    monitor.feed("nist", replace(observations, systems=systems), navigation)
    jumps = [(one.satellite, one.event.size) for one in monitor.finish() if one.event.kind == "frequency_jump"]
    assert jumps == [(None, pytest.approx(2e-12, abs=5e-13)), ("E34", pytest.approx(3e-12, abs=5e-13))]
    assert monitor.receivers["nist"].explained > 0
