"""The page and the metrics, over HTTP and in Chromium."""

import json
import re
import socket
from itertools import combinations

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from refsys.core.tracks import blank_tracks
from refsys.emulators.counters.keysight_53230a import Keysight53230a
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.station.daemon.service import Panel
from refsys.station.daemon.web._charts import chart
from refsys.station.daemon.web._page import _label
from support.command import refsys
from support.health import Troubled, alarms, fetch, page_url, quiet_station
from support.outside import peer, peer_module
from support.stations import COUNTER, ONE_TRACK_S, RECEIVER, WIRED, running_station, scenario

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
            refsys("log", station.folder, NAME, "--at", "2026-01-15T06:20", "--by", NAME)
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
    assert FLAT in page.locator("#now h2").text_content()
    assert page.locator("#logbook li").text_content() == f"2026-01-15 06:20 {FLAT} {FLAT}"
    assert page.locator(".mark title").all_text_contents() == [FLAT] * page.locator(".frame").count()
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


def opened(browser, station, width=1280, path=""):
    page = browser.new_page(viewport={"width": width, "height": 700})
    page.set_default_timeout(120_000)
    page.clock.install()
    page.goto(page_url(station) + path)
    return page


@pytest.mark.parametrize("width", [1280, 360])
def test_the_value_and_its_age_are_on_the_first_screen(station, browser, width):
    figure = opened(browser, station, width).locator("#now .figure")
    value, unit, age, *rest = figure.inner_text().split()
    assert (float(value), unit, rest) == (pytest.approx(250, abs=3), "ns", ["min", "ago"])
    assert 7 <= int(age) <= 12
    assert figure.bounding_box()["y"] < 400


def test_a_pause_and_its_reason_are_on_the_first_screen(tmp_path, browser):
    with running_station(tmp_path, config={"status_page": {"port": 0}}) as (lab, station):
        lab.run(70)
        assert "track is due" in fetch(station, "/")[1]
        station.pause("tic", NAME + "x" * 80)
        for width in (1280, 360):
            page = opened(browser, station, width)
            note = page.locator(".pause")
            said = f"tic is paused, and is not logged. {FLAT}{'x' * 80} Since 2026-01-15 06:17 UTC"
            assert (note.inner_text(), page.evaluate("window.ran")) == (said, None)
            assert note.bounding_box()["y"] < 400
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#instrument-tic .dot").get_attribute("aria-label") == "paused"
            assert "track is due" not in page.locator("#now").inner_text()
        station.resume("tic")
        page.evaluate("renew()")
        assert note.count() == 0


def test_a_renewal_keeps_the_focus_the_selection_and_each_scroll(station, browser):
    other = station.daemon.services["Troubled"]
    tables, other.tables = other.tables, [Panel("Long", ["Row"], [[str(row)] for row in range(60)])]
    page = opened(browser, station)
    page.click("#more-rx summary")
    page.focus("#files tr a")
    page.evaluate("document.querySelector('.panel .scroll').scrollTop = 200")
    page.evaluate("getSelection().selectAllChildren(document.querySelector('#instrument-rx .identity'))")
    state = """[document.activeElement.href, getSelection().toString(), document.querySelector('#more-rx').open,
        document.querySelector('.panel .scroll').scrollTop, scrollY]"""
    before = page.evaluate(state)
    other.tables = [Panel("Long", ["Row"], [[f"new {row}"] for row in range(61)]), Panel("New", ["Row"], [])]
    page.evaluate("renew()")
    assert page.evaluate(state)[:4] == before[:4]
    assert all(before)
    page.evaluate("document.querySelector('#more-rx').open = false")
    assert page.locator("main").inner_html() == opened(browser, station).locator("main").inner_html()
    other.tables = tables


def test_a_tab_in_the_background_shows_the_status_in_its_title(station, browser):
    page = opened(browser, station)
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true}); document.title = 'OK'")
    with page.expect_response(page_url(station)):
        page.clock.run_for(16_000)
    peer_module("playwright.sync_api").expect(page).to_have_title(re.compile("^CRITICAL"), timeout=60_000)


def test_on_a_phone_the_spans_stay_in_reach_and_links_fit_a_finger(station, browser):
    page = opened(browser, station, 360)
    assert min(link.bounding_box()["height"] for link in page.locator("a, summary").all()) >= 44
    page.evaluate("scrollTo(0, 1000)")
    assert 600 < page.locator("nav").bounding_box()["y"] < 700
    page.click("nav >> text=1 w")
    page.wait_for_selector("nav a[aria-current] >> text=1 w")
    assert page.url.endswith("?span=1w")
    assert page.evaluate("scrollY") > 900


def test_every_file_of_any_day_is_reached_and_a_report_opens(station, browser):
    added = [station.folder / "cggtts" / f"{system}ZXX0261.055" for system in "GERCJI"]
    added += [station.folder / name for name in ("rinex/abcd0450.24o", "quality/rx_2024-02-14.html")]
    for path in added:
        path.parent.mkdir(exist_ok=True)
        path.write_text("<style>h1 { color: rgb(1, 2, 3) }</style><h1>Report</h1><script>document.title=1</script>")
    page = opened(browser, station, 360)
    rows = [" ".join(row.split()) for row in page.locator("#files tbody >> nth=0 >> tr").all_inner_texts()]
    assert (rows[0], len(rows)) == ("2026-01-15", 1 + 6 + 3)
    assert all(" partial " in row for row in rows[1:])
    assert rows[2].startswith("EZXX0261.055 CGGTTS Galileo")
    page.click("text=All days")
    page.click("#months >> text=Feb")
    assert " ".join(page.locator("#files").inner_text().split()).startswith(
        "2024-02-14 abcd0450.24o RINEX observations 89 Bytes rx_2024-02-14.html Quality report"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.click("text=rx_2024-02-14.html")
    assert page.locator("h1").evaluate("one => getComputedStyle(one).color") == "rgb(1, 2, 3)"
    assert page.title() == ""
    for path in added:
        path.unlink()


def test_the_names_of_a_full_sky_do_not_overlap(station, browser):
    random, state = np.random.default_rng(1), station.daemon.instruments["rx"]
    tracks = blank_tracks(45)
    tracks["system"], tracks["number"] = list("GERCJ") * 9, np.arange(45)
    tracks["elevation"], tracks["azimuth"] = np.arcsin(random.uniform(0.2, 1, 45)), random.uniform(0, 6.28, 45)
    before, state.tracks = state.tracks, tracks
    # A name's box includes the line's spacing, above and below its letters.
    corners = "all => all.map(one => one.getBBox()).map(b => [b.x, b.y + 1, b.x + b.width, b.y + b.height - 1])"
    boxes = opened(browser, station).locator(".sky .name").evaluate_all(corners)
    state.tracks = before
    assert len(boxes) == 45
    assert not any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for a, b in combinations(boxes, 2))


def test_labels_are_spelt_as_the_field_does():
    labels = {"pll_87_mhz": "PLL 87 MHz", "supply_minus_12v": "Supply −12 V", "supply_1_8v": "Supply 1.8 V"}
    labels |= {"rf_amplitude_1": "RF amplitude 1", "refsys_E_L3E": "REFSYS Galileo L3E", "humidity": "Humidity"}
    assert {quantity: _label(quantity) for quantity in labels} == labels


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
