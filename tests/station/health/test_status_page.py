"""The page and the metrics, over HTTP and in Chromium."""

import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from refsys.emulators.counters.keysight_53230a import Keysight53230a
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.station.daemon.web._charts import chart
from support.health import Troubled, alarms, fetch, page_url, quiet_station
from support.outside import peer, peer_module
from support.stations import COUNTER, ONE_TRACK_S, RECEIVER, WIRED, scenario

NAME = "<script>window.ran=1</script>\"'&\\\nNEXT"
FLAT = NAME.replace("\n", " ")
REPLY = '<img src=x onerror="window.ran=1">\\'


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """It has made a track, and has markup in its name, in a counter's reply, in an alarm and in a panel."""
    other = Troubled()
    other.fail(NAME, "critical", NAME, NAME)
    other.show(NAME)
    instruments = {"rx": RECEIVER, "tic": COUNTER, "room": {"model": "vaisala"}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Keysight53230a, "identity", f"Agilent Technologies,53230A,{REPLY},1")
        with scenario(tmp_path_factory.mktemp("page"), instruments) as lab:
            tables = {"receivers": {"rx": WIRED}, "counters": {"tic": {}}, "sensors": {"room": {}}}
            laboratory = {"name": NAME, "code": "XX", "reference": NAME}
            page = {"port": 0, "host_names": ["Station.example.org"]}
            station = lab.station("a", laboratory=laboratory, status_page=page, **tables).start(other)
            lab.run(ONE_TRACK_S + 120)
            station.stop()
            station.start(other)
            lab.run(90)
            yield station


@pytest.fixture(scope="module")
def browser():
    with peer_module("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=peer("chromium"), args=["--disable-quic"])
        yield browser
        browser.close()


def test_the_page_in_a_browser(station, browser):
    page, asked, errors = browser.new_page(), [], []
    page.set_default_timeout(120_000)
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.goto(page_url(station) + "?span=1h")
    assert page.evaluate("window.ran") is None
    assert page.locator("img, main script").count() == 0
    for selector in ("h1", ".alarm h2", ".panel h2", ".panel td >> nth=-1"):
        assert FLAT in page.locator(selector).all_text_contents()
    assert REPLY in page.locator(".identity").nth(1).text_content()
    assert page.locator("#level").text_content() == "CRITICAL"
    assert page.locator(".legend li").all_text_contents() == ["GPS L3P"]
    assert page.locator(".sky .name").count() == len(station.tracks())
    assert {"Interval ns", "Temperature °C", "Satellites "} <= set(page.locator("figcaption").all_text_contents())
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert all(url.startswith(page_url(station)) for url in asked)
    assert not errors

    page.evaluate("document.querySelector('h1').remove(); renew()")
    assert page.locator("h1").text_content() == FLAT
    assert page.locator("#offline").is_hidden()
    page.context.set_offline(True)
    page.evaluate("renew()")
    assert page.locator("#offline").is_visible()


def test_metrics_are_parsed_by_prometheus_own_client(station):
    samples = [
        one for family in text_string_to_metric_families(fetch(station, "/metrics")[1]) for one in family.samples
    ]

    def value(name, **labels):
        (found,) = [one.value for one in samples if one.name == name and labels.items() <= one.labels.items()]
        return found

    assert value("refsys_info", laboratory=FLAT) == value("refsys_alarm", key=FLAT, severity="critical") == 1
    assert value("refsys_instrument_info", identity=f"Agilent Technologies 53230A {REPLY} 1") == 1
    assert value("refsys_status") == 2
    assert value("refsys_value", instrument="room", quantity="temperature") == pytest.approx(23.3, abs=0.2)
    assert value("refsys_value", instrument="rx", quantity="refsys_G_L3P") == pytest.approx(250e-9, abs=3e-9)
    assert value("refsys_value_age_seconds", instrument="tic", quantity="interval") < 2
    assert json.loads(fetch(station, "/status.json")[1])["laboratory"] == FLAT


def test_file_headers_keep_the_name_as_text(station):
    (tracks,), (observations,) = station.folder.glob("cggtts/*"), station.folder.glob("rinex/*O.rnx*")
    assert read_cggtts(tracks, strict=True).header.lab.startswith("<script>window.ran=1</script>")
    assert not read_observations(observations).warnings


def test_a_product_can_be_fetched_and_no_other_file(station):
    (product,) = station.folder.glob("cggtts/*")
    assert fetch(station, f"/files/cggtts/{product.name}") == (200, product.read_bytes().decode())
    config = station.folder / "station.toml"
    added = [station.folder / "cggtts" / name for name in ("link", ".unfinished.part")]
    added[0].symlink_to(config)
    added[1].write_text("half")
    ways = ["../station.toml", "..%2fstation.toml", "%2e%2e/station.toml", "..%252fstation.toml", "..\\station.toml"]
    ways += ["link", ".unfinished.part", str(config), str(config).replace("/", "%2f"), "..", "x%00", "x" * 300, "%ff"]
    paths = [f"/files/cggtts/{way}" for way in ways] + ["/files/../station.toml", "/files/%2e/station.toml"]
    paths += ["/station.toml", "/files/state/health.sqlite", "/files/raw/rx", "/status.html", "/../station.toml"]
    assert {path: fetch(station, path)[0] for path in paths} == dict.fromkeys(paths, 404)
    assert "files/cggtts/link" not in fetch(station, "/")[1]
    for path in added:
        path.unlink()


def test_it_is_read_only_on_loopback_and_under_known_names(station):
    assert page_url(station).startswith("http://127.0.0.1:")
    assert {fetch(station, "/", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    names = {"localhost:1": 200, "[::1]:1": 200, "station.example.org": 200, "other.example.org": 403}
    assert {name: fetch(station, "/metrics", headers={"Host": name})[0] for name in names} == names
    assert {fetch(station, f"/?span={span}")[0] for span in ("5w", "1w", "<b>")} == {200}


def test_no_port_is_opened_unless_one_is_named(tmp_path):
    with quiet_station(tmp_path) as (lab, station):
        lab.run(5)
        assert "status_page" not in station.daemon.services


def test_a_taken_port_is_an_alarm_until_it_is_free(tmp_path):
    taken = socket.create_server(("127.0.0.1", 0))
    with taken, quiet_station(tmp_path, status_page={"port": taken.getsockname()[1]}) as (lab, station):
        lab.run(30)
        assert list(alarms(station)) == ["status-page"]
        assert station.daemon.instruments["room"].connected
        taken.close()
        lab.run(120)
        assert not alarms(station)
        assert fetch(station, "/")[0] == 200


@pytest.mark.parametrize("values", [(0, 0), (5, 5), (-1e-13, 3e-13), (1420405751.0, 1420405751.001), (-3, -2.5)])
def test_a_plot_holds_its_values_and_shows_gaps(values):
    drawn = chart("", "", {"": [(0, values[0]), (60, values[1]), (3000, values[0])]}, 0, 3600, 900)
    labels = [tick.label for tick in drawn.levels]
    assert 2 <= len(set(labels)) == len(labels) <= 6
    pieces = drawn.lines[0].path.replace("h0", "").replace("L", " ").split("M")[1:]
    assert len(pieces) == 2
    assert all(0 <= float(number) <= 1000 for piece in pieces for number in piece.split())
