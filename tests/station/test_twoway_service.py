"""Two-way sessions through real counters' drivers and the daemon."""

import contextlib

import numpy as np
import pytest

from refsys.core.errors import ConfigError
from refsys.core.time import HOUR, SECOND
from refsys.emulators.sky.description import SignalPath
from refsys.formats.twoway.reader import read_daily
from refsys.scenarios.kit import Scenario
from refsys.station.folder.station import Station
from refsys.workflows.links.twoway.link import two_way_link
from refsys.workflows.ppp.outputs import write_outputs
from support.command import refsys
from support.ppp import ON_THE_EMULATED_SKY, emulated_solution, true_products
from support.twoway import MJD, alone, error_ns, laboratory_tables, station_table

COUNTERS = {"a": "53230a", "b": "sr620", "c": "cnt91"}


@contextlib.contextmanager
def earth_stations(folder, names, instruments=None, **tables):
    counters = {f"tic-{n}": {"model": COUNTERS[n], "start": f"{n}.tx", "stop": f"{n}.rx"} for n in names}
    tables = laboratory_tables() | {"sky": {"systems": "G"}} | tables
    with Scenario(folder, instruments=counters | (instruments or {}), **tables) as lab:
        yield lab


def station(lab, name, partners=None, twoway=None, **tables):
    table = station_table(name, partners, every_minutes=9, counter=f"tic-{name}") | (twoway or {})
    return lab.station(name, counters={f"tic-{name}": {}}, twoway=table, **tables)


def pair(lab, **tables):
    return station(lab, "a", {"b": alone("a")}, **tables).start(), station(lab, "b", {"a": alone("b")}).start()


def sessions(one):
    return list(read_daily(next((one.folder / "twoway").glob("TW*"))).sessions.values())


@pytest.fixture(scope="module")
def triangle(tmp_path_factory):
    """Two rounds of three stations."""
    with earth_stations(tmp_path_factory.mktemp("triangle"), "abc") as lab:
        stations = [station(lab, name).start() for name in "abc"]
        lab.run(18 * 60 + 15)
        alarms = [alarm for one in stations for alarm in one.daemon.services["health"].alarms]
        (panel,) = stations[0].daemon.services["twoway"].panels()
    return lab.truth, stations, alarms, panel


def test_each_link_recovers_the_true_difference_and_the_triangle_closes(triangle):
    truth, stations, _, _ = triangle
    folders = {one.folder.name: one.folder for one in stations}
    for first, second in ("ab", "bc", "ca"):
        errors = error_ns(truth, two_way_link(folders[first], folders[second]).series, first, second)
        assert len(errors) == 2
        assert np.abs(errors).max() < 0.2
    closure = refsys("twstft", "closure", *folders.values(), "--json").json
    assert abs(closure["mean_ns"]) < 0.15


def test_the_link_agrees_with_the_ppp_link_of_the_same_laboratories(triangle, tmp_path):
    truth, (a, b, _), _, _ = triangle
    span = truth.start - 18 * SECOND, truth.start - 18 * SECOND + 4 * HOUR
    products = true_products(truth, tmp_path, *span)
    for name in "ab":
        solution = emulated_solution(truth, products, name, *span, SignalPath(antenna=name), name)
        write_outputs(solution, ON_THE_EMULATED_SKY, [], tmp_path / f"{name}.csv")
    refsys("compare", tmp_path / "a.csv", tmp_path / "b.csv", "--series", tmp_path / "ppp.csv")
    refsys("compare", a.folder / "twoway", b.folder / "twoway", "--series", tmp_path / "twoway.csv")
    apart = refsys("compare", tmp_path / "twoway.csv", tmp_path / "ppp.csv", "--json").json
    assert apart["epochs"] == 2
    assert abs(apart["mean_ns"]) < 0.3


def test_the_pauses_between_sessions_raise_no_alarm(triangle):
    _, stations, alarms, panel = triangle
    assert alarms == []
    assert [text for one in stations for kind in ("no-pulse", "measurement") for text in one.told(kind)] == []
    assert [(row[0], row[1], row[4]) for row in panel.rows] == [
        ("LABB01", f"MJD {MJD} 001000", "120"),
        ("LABC01", f"MJD {MJD} 001300", "120"),
    ]


def test_reduce_makes_the_daemons_daily_file_again(triangle, tmp_path):
    folder = triangle[1][0].folder
    assert refsys("twstft", "reduce", folder, "--station", folder, "--out", tmp_path, "--json").json["sessions"] == 4
    assert (tmp_path / "TWLABA61.055").read_bytes() == (folder / "twoway" / "TWLABA61.055").read_bytes()


def test_the_daily_file_is_delivered_again_as_it_grows(tmp_path):
    (tmp_path / "partners").mkdir()
    delivery = {"to": {"partners": {"folder": str(tmp_path / "partners"), "send": {"twoway": "tw"}}}}
    with earth_stations(tmp_path, "a") as lab:
        a = station(lab, "a", {"b": {}}, delivery=delivery)
    daily = a.folder / "twoway" / "TWLABA61.055"
    daily.parent.mkdir()
    for text in ("first\n", "first\nsecond\n"):
        daily.write_text(text)
        refsys("deliver", a.folder)
        assert (tmp_path / "partners" / "tw" / daily.name).read_text() == text


def test_a_restart_within_a_session_keeps_both_parts_and_the_weather(tmp_path):
    with earth_stations(tmp_path, "ab", {"air": {"model": "vaisala"}}) as lab:
        a, b = pair(lab, twoway={"sensor": "air"}, sensors={"air": {}})
        lab.run(100)
        a.stop()
        lab.run(10)
        a.start()
        lab.run(90)
        assert not a.daemon.services["twoway"].problems()
    (session,) = sessions(a)
    assert 100 <= session.samples <= 110
    assert session.span_s == 119
    assert 15 < session.temperature_c < 30
    assert 20 < session.humidity_percent < 60
    assert abs(error_ns(lab.truth, two_way_link(a.folder, b.folder).series)[0]) < 0.2


def test_a_receiver_dates_the_readings_when_the_computers_clock_is_wrong(tmp_path):
    receiver = {"rx": {"model": "nmea", "antenna": "a"}}
    with earth_stations(tmp_path, "a", receiver) as lab:
        lab.host.wall_error_ns = 7 * SECOND + SECOND // 2
        wrong = station(lab, "a", {"b": alone("a")}, receivers={"rx": {"wiring": "none"}}).start()
        lab.run(200)
    with earth_stations(tmp_path / "right", "a") as lab:
        right = station(lab, "a", {"b": alone("a")}).start()
        lab.run(200)
    assert sessions(wrong)[0].samples == 120
    assert sessions(wrong)[0].tw_s == pytest.approx(sessions(right)[0].tw_s, abs=0.02e-9)


def test_a_silent_partner_is_named_until_a_session_succeeds(tmp_path):
    with earth_stations(tmp_path, "a") as lab:
        lab.inject("lost_pulse", "a.rx", at_s=0, duration_s=300)
        a = station(lab, "a", {"b": alone("a")}).start()
        lab.run(200)
        (problem,) = a.daemon.services["twoway"].problems()
        lab.run(540)
        assert not a.daemon.services["twoway"].problems()
    assert f"LABB01 of MJD {MJD} 000100 was left out: it has 0 good readings" in problem.text
    assert [session.start_s for session in sessions(a)] == [600]


def test_a_session_waits_in_memory_while_it_cannot_be_written(tmp_path):
    with earth_stations(tmp_path, "a") as lab:
        a = station(lab, "a", {"b": alone("a")})
        (a.folder / "twoway").write_text("in the way")
        a.start()
        lab.run(200)
        (problem,) = a.daemon.services["twoway"].problems()
        (a.folder / "twoway").unlink()
        lab.run(10)
        assert not a.daemon.services["twoway"].problems()
    assert (problem.key, problem.severity) == ("twoway-unwritten", "critical")
    assert len(sessions(a)) == 1


@pytest.mark.parametrize(
    ("partners", "keys", "cause"),
    [
        (None, {"counter": "other"}, r"no \[counters.other\]"),
        (None, {"midpoint": None}, "midpoint"),
        (None, {"longitude_deg": 105.3}, "below the horizon"),
        ({"b": {"switch": 1}}, {}, "needs both calibration and calr_ns"),
        ({"b": {"link": 12}}, {}, r"no \[twoway.links.12\]"),
        ({"b": {}, "c": {"minute": 2}}, {}, "runs into one with LABC01"),
        ({"b": {}, "c": {"letter": "b"}}, {}, "same letter"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, partners, keys, cause):
    with earth_stations(tmp_path, "a") as lab, pytest.raises(ConfigError, match=cause):
        Station.load(station(lab, "a", partners, keys).folder)
