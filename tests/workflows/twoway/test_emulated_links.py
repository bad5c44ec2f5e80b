"""Links through the emulated satellite. It follows light in a frame that does not turn, and knows no term of ours."""

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.time import SECOND
from refsys.emulators.sky.atmosphere import IONOSPHERE_FREQUENCY, Atmosphere
from refsys.emulators.twoway.network import TwoWayNetwork
from refsys.workflows.links.twoway.link import TwoWayOptions, two_way_link
from support.command import refsys
from support.emulated import laboratory
from support.twoway import DELAYS, MJD, alone, error_ns, laboratory_tables, station_table, write_day

QUIET = {name: {"noise_ns": 0.0} for name in "abc"}
SHORT = {"readings": 20}
C_BAND = {"uplink_mhz": 6200.0, "downlink_mhz": 3975.0}


def still_air(tables):
    return laboratory(**tables, sky={"ionosphere": 0.0})


def write_pair(lab, folder, keys=None, names="ab", **table):
    """`keys` are each end's for the other."""
    ends = zip(names, names[::-1], keys or map(alone, names), strict=True)
    return [write_day(lab, folder, station_table(one, {other: own | SHORT}, **table)) for one, other, own in ends]


def link_calibration(calr_ns):
    return {"switch": 1, "calibration": 1, "calr_ns": round(calr_ns, 3)}


def test_a_day_with_the_usual_noise_and_ionosphere_gives_the_truth_and_its_white_noise(tmp_path):
    lab = laboratory(**laboratory_tables())
    files = [write_day(lab, tmp_path, station_table(one, {other: alone(one)})) for one, other in ("ab", "ba")]
    link = two_way_link(*files)
    errors = error_ns(lab, link.series)
    assert len(errors) == 12
    assert np.abs(errors).max() < 0.2
    assert link.series.sigmas == pytest.approx(0.4e-9 * 1.5 / np.sqrt(2 * 120), rel=0.2)
    assert set(link.not_applied) == {"ionosphere", "motion"}
    assert two_way_link(*files[::-1]).series.values == pytest.approx(-link.series.values, abs=1e-15)


@pytest.mark.parametrize("offset_ns", [-3000.0, -20e6])
def test_the_motion_term_removes_the_daily_wave_of_an_inclined_satellite(tmp_path, offset_ns):
    tables = laboratory_tables({"inclination_deg": 1.0, "eccentricity": 0.0}, **QUIET)
    tables["clocks"] = tables["clocks"] | {"b": {"kind": "maser", "offset_ns": offset_ns}}
    lab = still_air(tables)
    files = write_pair(lab, tmp_path, names="bc")
    links = (two_way_link(*files, TwoWayOptions(motion=on)) for on in (False, True))
    before, after = (error_ns(lab, link.series, "b", "c") for link in links)
    assert np.abs(before).max() > 0.15
    assert np.abs(after).max() < 0.05


def test_too_few_sessions_for_the_motion_are_said(tmp_path):
    files = write_pair(still_air(laboratory_tables()), tmp_path, every_minutes=720)
    assert "in 2 sessions" in refsys("twstft", "link", *files, "--motion", "--json").json["not_applied"]["motion"]


def test_the_ionosphere_term_removes_the_error_of_a_c_band_link(tmp_path):
    lab = laboratory(**laboratory_tables(C_BAND | {"inclination_deg": 0.0, "eccentricity": 0.0}, **QUIET))
    files = []
    for one, other in ("ab", "ba"):
        table = station_table(one, {other: alone(one) | SHORT | {"minute": 1200}}, every_minutes=1440)
        table["links"]["11"] |= C_BAND
        files.append(write_day(lab, tmp_path, table))
    plain = two_way_link(*files).series
    tecu = []
    for name in "ab":
        place = lab.description.antennas[name].position
        sight = np.subtract(lab.shared(TwoWayNetwork).satellite(int(plain.times[0])), place)
        metres = Atmosphere(lab).ionosphere(place, sight[None] / np.linalg.norm(sight), plain.times)[0]
        tecu.append(metres * IONOSPHERE_FREQUENCY**2 / 40.3e16)
    corrected = two_way_link(*files, TwoWayOptions(tecu=tuple(tecu))).series
    assert abs(error_ns(lab, plain)[0]) > 1
    assert abs(error_ns(lab, corrected)[0]) < 0.01


def test_unequal_transponders_are_taken_from_either_header(tmp_path):
    lab = still_air(laboratory_tables(a={"transponder_delay_ns": 130.0}, b={"transponder_delay_ns": 100.0}))
    for stated, error in (((30.0, -30.0), 0), ((None, -30.0), 0), ((None, None), -15)):
        ends = zip("ab", "ba", stated, strict=True)
        tables = [station_table(one, {other: alone(one)}, 1440, ns) for one, other, ns in ends]
        link = two_way_link(*(write_day(lab, tmp_path, table) for table in tables))
        assert error_ns(lab, link.series) == pytest.approx(error, abs=0.2)
        assert ("transponder" in link.not_applied) == bool(error)


def test_ends_that_take_the_fit_at_different_instants_are_wrong_by_nanoseconds(tmp_path):
    lab = still_air(laboratory_tables(**QUIET))
    exact, rounded = (write_pair(lab, tmp_path / one, midpoint=one) for one in ("exact", "rounded"))
    assert np.abs(error_ns(lab, two_way_link(*rounded).series)).max() < 0.1
    assert np.abs(error_ns(lab, two_way_link(exact[0], rounded[1]).series)).max() > 0.5


def test_a_gnss_link_calibrates_the_link_and_its_advice_gives_the_truth(tmp_path):
    lab = still_air(laboratory_tables(**QUIET))
    raw = write_pair(lab, tmp_path / "raw", ({}, {}))
    assert "unknown constant" in refsys("compare", *raw).stderr
    seconds = np.arange(0, 86_400, 300)
    times = lab.leaps.instants(MJD, seconds * SECOND)
    true_ns = (lab.clock("a").phases(times) - lab.clock("b").phases(times)) * 1e9
    command = "twstft", "calibrate", "gnss", *raw, "--reference", tmp_path / "gnss.csv", "--uncertainty", 1.5, "--json"
    results = []
    for sign in (1, -1):
        columns = np.transpose([MJD + seconds / 86_400, sign * true_ns])
        np.savetxt(tmp_path / "gnss.csv", columns, "%.8f", ",", header="mjd,difference_ns", comments="")
        results.append(refsys(*command).json)
    found, backwards = results
    assert (found["uncertainty_ns"], found["warnings"][1:]) == (pytest.approx(1.5, abs=0.01), [])
    assert "is the reference B − A" in backwards["warnings"][-1]
    files = write_pair(lab, tmp_path, [link_calibration(sign * found["calr_ns"]) for sign in (1, -1)])
    assert np.abs(error_ns(lab, two_way_link(*files).series)).max() < 0.1
    link = refsys("compare", *raw, "--series", tmp_path / "gnss.csv", "--json").json
    assert (link["description"]["technique"], link["steps"], link["outliers"]) == ("two-way", [], [])
    assert "can calibrate nothing" in refsys(*command, status=1).stderr


def test_a_travelling_station_calibrates_the_link(tmp_path):
    mobile = {"transmit_delay_ns": 222.0, "receive_delay_ns": 111.0, "noise_ns": 0.0}
    visits = {f"m{site}": mobile | {"antenna": site, "clock": site, "listens": [site]} for site in "ab"}
    lab = still_air(laboratory_tables(**QUIET, **visits))
    for day, site in enumerate("aba"):
        for name, other in ((site, "m"), ("m", site)):
            table = station_table(name, {other: SHORT}, 360, site=site)
            write_day(lab, tmp_path / name, table, MJD + day, {"M": f"m{site}"})
    command = "twstft", "calibrate", "travelling", *(tmp_path / name for name in "abm"), "--uncertainty", 0.3, "--json"
    found = refsys(*command, "--transponder", 0).json
    assert (found["type"], found["mjd"], found["warnings"]) == ("PORT ES REL", MJD + 2, [])
    assert "did not return" in refsys(*command, "--to", MJD + 1).stderr
    files = write_pair(lab, tmp_path / "link", [link_calibration(sign * found["calr_ns"]) for sign in (1, -1)])
    assert np.abs(error_ns(lab, two_way_link(*files).series)).max() < 0.1


def test_two_calibrated_sides_calibrate_the_third_and_the_triangle_then_closes(tmp_path):
    lab = still_air(laboratory_tables(**QUIET))

    def write(a_keys, b_keys):
        own = {"ab": a_keys, "ba": b_keys}
        partners = {n: {o: own.get(n + o, alone(n)) | SHORT for o in "abc" if o != n} for n in "abc"}
        return [write_day(lab, tmp_path, station_table(name, partners[name], 240)) for name in "abc"]

    files = write({}, {})
    assert "lacks a calibration" in refsys("twstft", "calibrate", "triangle", *files[::-1], status=1).stderr
    found = refsys("twstft", "calibrate", "triangle", *files, "--json").json
    assert found["uncertainty_ns"] == pytest.approx(1.0, abs=0.01)
    files = write(link_calibration(found["calr_ns"]), link_calibration(-found["calr_ns"]))
    assert np.abs(error_ns(lab, two_way_link(*files[:2]).series)).max() < 0.1
    assert abs(refsys("link", "closure", *files, "--json").json["mean_ns"]) < 0.005


def test_a_satellite_simulator_gives_transmit_minus_receive():
    transmit, receive = DELAYS["a"]["transmit_delay_ns"], DELAYS["a"]["receive_delay_ns"]
    loop = "--loop", transmit + 12 + receive, 0.1, "--loop-path", 12, 0.2
    reference = "--receive", 215 + receive, 0.1, "--receive-path", 215, 0.2
    found = refsys("twstft", "calibrate", "simulator", *loop, *reference, "--previous", -241, "--json").json
    assert (found["calr_ns"], found["esdvar_ns"], found["uncertainty_ns"]) == pytest.approx((-240, 1, 0.5))


def test_the_emulated_path_is_that_of_a_real_link():
    """ROA's readings through 37.55° W are near 0.26 s."""
    lab = laboratory(**laboratory_tables())
    network = lab.shared(TwoWayNetwork)
    flights = [network.received("a", "c", lab.start + hour * 3600 * SECOND) for hour in range(24)]
    assert np.mean(flights) == pytest.approx(0.262, abs=0.003)
    assert 10e3 < np.ptp(flights) * SPEED_OF_LIGHT < 100e3
