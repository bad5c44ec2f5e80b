"""The [links] of station.toml, in a real daemon."""

import shutil

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from refsys.core.errors import ConfigError
from refsys.core.series import Description, Series
from refsys.core.time import SECOND
from refsys.station.folder.contents import station_contents
from refsys.station.folder.ledger import DayRecord
from refsys.station.folder.station import Station
from refsys.workflows.network.steps import recent_steps
from refsys.workflows.series import read_dated
from support.cggtts import FIRST_MJD, day_of_tracks, header, write_cggtts
from support.command import refsys
from support.file_servers import web_server
from support.health import fetch
from support.network import START_S, absent_receivers, empty_laboratory, grow, raised, seconds_of
from support.outside import real

LABORATORY = {"name": "X", "code": "XX"}
OURS = ("link-", "receiver-moved", "failure")


def link_series(station):
    (plot,) = station.daemon.services["links"].plots()
    return plot.series


def test_on_the_real_pair_it_equals_compare(tmp_path):
    folder = real("cggtts/cepnt-netr9")
    ends = {end: {"folder": str(folder), "files": f"[GE]ZTF0{number}*"} for end, number in (("a", 1), ("b", 2))}
    with empty_laboratory(tmp_path, "2023-12-25T01:00:00") as lab:
        station = lab.station("a", links={"pair": ends}, status_page={"port": 0}).start()
        lab.run(60)
        page, metrics = fetch(station, "/")[1], fetch(station, "/metrics")[1]
    refsys("compare", folder / "[GE]ZTF01*", folder / "[GE]ZTF02*", "--series", tmp_path / "compared.csv")
    assert (station.folder / "links/pair.csv").read_bytes() == (tmp_path / "compared.csv").read_bytes()
    last_s = read_dated(tmp_path / "compared.csv").values[-1]
    values = {one.name: one.samples[0].value for one in text_string_to_metric_families(metrics) if one.samples}
    assert values["refsys_link_difference_seconds"] == pytest.approx(last_s, abs=1e-13)
    assert 3600 < values["refsys_link_age_seconds"] < 5400
    assert f"Link pair: {last_s * 1e9:+.2f} ns" in page
    assert "links/pair.csv" in {one.file for one in station_contents(Station.load(station.folder))}


@pytest.mark.parametrize(("mover", "size_ns"), [("one", 2), ("two", -30)])
def test_a_step_is_pinned_within_an_hour_by_a_third_receiver_that_no_link_names(tmp_path, mover, size_ns):
    names, step_s = ("one", "two", "three"), START_S + 1500

    def write():
        for number, name in enumerate(names, 1):
            size_s = size_ns * 1e-9 * (name == mover)
            clock = lambda t, size_s=size_s: 3e-13 * t + size_s * (t > step_s)  # noqa: E731
            grow(tmp_path / "a/cggtts", seconds_of(lab), clock, f"XX0{number}", noise=0.4e-9)

    with empty_laboratory(tmp_path) as lab:
        links = {"pair": {"a": "one", "b": "two", "every_min": 4}}
        station = lab.station("a", laboratory=LABORATORY, receivers=absent_receivers(tmp_path, *names), links=links)
        station.start()
        while not raised(station, *OURS) and seconds_of(lab) < step_s + 3600:
            write()
            lab.run(480)
        ((key, text),) = raised(station, *OURS).items()
    assert step_s < seconds_of(lab) < step_s + 3600
    assert key == f"receiver-moved:{mover}"
    assert [end.split()[0] for end in link_series(station).name.split(" − ")] == ["one", "two"]
    assert float(text.split("by ")[1].split()[0]) == pytest.approx(size_ns, abs=0.5)


@pytest.mark.parametrize("noise_ns", [0.3, 2.0])
def test_noise_a_rate_and_lone_wild_values_are_no_step(noise_ns):
    random, times = np.random.default_rng(1), np.arange(200) * 960 * SECOND
    values = (noise_ns * random.normal(size=200) + 5 * np.arange(200) + 40 * (np.arange(200) % 37 == 20)) * 1e-9
    about = Description(technique="common view")
    assert not any(recent_steps(Series(times[:end], values[:end], description=about), 1e-9) for end in range(1, 200, 2))


def test_a_partners_files_are_fetched_followed_when_made_again_and_missed_when_they_stop(tmp_path):
    served, own = tmp_path / "served", tmp_path / "own"
    grow(own, START_S + 86_400)
    grow(served, START_S - 3000, lambda t: -4e-9, "PT02")
    with web_server(served) as (url, _), empty_laboratory(tmp_path) as lab:
        link = {
            "a": {"folder": str(own)},
            "b": {"url": url + "/GZPT02{dd.ddd}"},
            "days": 3,
            "limit_ns": 5,
            "old_h": 1.5,
        }
        station = lab.station("a", links={"ptb": link}).start()
        lab.run(60)
        assert link_series(station).values * 1e9 == pytest.approx(4)
        assert not raised(station, *OURS)

        count = len(link_series(station))
        grow(served, START_S, lambda t: -6e-9, "PT02")
        lab.run(660)
        assert len(link_series(station)) > count
        assert link_series(station).values * 1e9 == pytest.approx(6)
        assert list(raised(station, *OURS)) == ["link-limit:ptb"]

        shutil.rmtree(served)
        lab.run(5400)
        assert "old" in raised(station, "link-old")["link-old:ptb"]
        assert link_series(station).values * 1e9 == pytest.approx(6)


def test_a_link_that_cannot_be_made_says_why_and_costs_no_other(tmp_path):
    grow(tmp_path / "x", START_S)
    grow(tmp_path / "y", START_S, lambda t: 1e-9)
    (tmp_path / "y/GZAB0160.309").write_text("<html>")
    good = {"a": {"folder": "../x"}, "b": {"folder": "../y"}}
    with empty_laboratory(tmp_path) as lab:
        links = {"away": good | {"b": {"folder": "share"}}, "code": good | {"code": "GAL"}, "good": good}
        station = lab.station("a", links=links).start()
        lab.run(3700)
        alarms, plots = raised(station, *OURS), station.daemon.services["links"].plots()
    assert alarms.keys() == {"link-old:away", "link-old:code"}
    assert "no such folder" in alarms["link-old:away"]
    assert "no tracks of the code GAL" in alarms["link-old:code"]
    assert plots[2].series.values * 1e9 == pytest.approx(-1)


def test_commands_take_one_receiver_of_a_station_also_after_two_have_exchanged_their_ids(tmp_path):
    with empty_laboratory(tmp_path) as lab:
        folder = lab.station("a", laboratory=LABORATORY, receivers=absent_receivers(tmp_path, "one", "two")).folder
    for name, offset_s, ids in (("one", 7e-9, "21"), ("two", 2e-9, "12")):
        for mjd, number in enumerate(ids, FIRST_MJD):
            file = f"cggtts/GZXX0{number}{mjd / 1000:.3f}"
            write_cggtts(folder / file, header(), day_of_tracks(mjd, lambda t, offset_s=offset_s: offset_s))
            if mjd == FIRST_MJD:
                DayRecord(receiver=name, mjd=mjd, final=True, files={file: "cggtts"}).keep(folder)
    result = refsys("compare", f"{folder}:one", f"{folder}:two", "--json").json
    assert (result["mean_ns"], result["sd_ns"], result["epochs"]) == pytest.approx((5, 0, 178), abs=1e-6)
    assert refsys("link", "clock", f"{folder}:two", "--json").json["mean_ns"] == pytest.approx(2)
    assert f"{folder}:one or {folder}:two" in refsys("link", "clock", folder, status=1).stderr
    assert "its receivers are one, two" in refsys("link", "clock", f"{folder}:three", status=2).stderr


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ({"b": "nine"}, "receivers that observe are: one, two"),
        ({"b": "one"}, "a and b are the same"),
        ({"b": {"url": "http://127.0.0.1:1/GZPT02"}}, "date in braces"),
        ({"b": {"url": "http://127.0.0.1:1/GZPT02{ddd}"}}, "dd.ddd"),
        ({"b": {"folder": "http://127.0.0.1:1/"}}, "as url"),
        ({"b": {"url": "sftp://127.0.0.1:1/{mjd}"}}, "SFTP needs user"),
        ({"technique": "fixed-ppp"}, "needs orbits and antex"),
        ({"code": "GPS L3P"}, "a code is written like"),
        ({"expected_ns": 3}, "needs limit_ns"),
    ],
)
def test_mistakes_are_named_before_the_station_starts(tmp_path, link, cause):
    with empty_laboratory(tmp_path) as lab:
        links = {"pair": {"a": "one", "b": "two"} | link}
        folder = lab.station("a", receivers=absent_receivers(tmp_path, "one", "two"), links=links).folder
    with pytest.raises(ConfigError, match=cause):
        Station.load(folder)
