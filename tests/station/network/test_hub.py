"""A hub, its alarms and its page, with members that exist only as files."""

import gzip
import os

import numpy as np
import pytest

from refsys.core.time import HOUR
from refsys.formats.cggtts.header import PRECISE_MARK
from refsys.station.daemon.worker import Worker, WorkerError
from support.cggtts import FIRST_MJD, day_of_tracks, header, write_cggtts
from support.command import refsys
from support.health import fetch, history, page_url
from support.network import START_S, empty_laboratory, grow, hub_json, raised, report, seconds_of
from support.outside import peer, peer_module

MARKUP = '<img src=x onerror="window.ran=1">'
OFFSETS_NS = {"alpha": 10, "bravo": -25, "charlie": 3}
TODAY = "GZAB0160.311"


def deliver(lab, names=OFFSETS_NS, **changes):
    for name in names:
        folder = lab.folder / "hub/members" / name
        grow(folder / "cggtts", seconds_of(lab), lambda t, name=name: OFFSETS_NS[name] * 1e-9, **changes)
        report(folder, lab.bench.now)


def test_the_grid_is_all_in_view_as_compare_has_it(tmp_path):
    members = tmp_path / "hub/members"
    grow(members / "a/2024", START_S, lambda t: 1e-13 * t, "AA01", noise=1e-9)
    grow(members / "a/2024", START_S, lambda t: 1e-6, "AA02")
    grow(members / "b", START_S - 3000, lambda t: 5e-9, "BB01", noise=1e-9)
    with empty_laboratory(tmp_path) as lab:
        hub = lab.station("hub", hub={}).start()
        lab.run(40)
        shown = hub_json(hub)
    refsys("compare", members / "a/2024/GZAA01*", members / "b", "--mode", "av", "--series", tmp_path / "ab.csv")
    last_ns = np.loadtxt(tmp_path / "ab.csv", delimiter=",", skiprows=1)[-1, 1]
    assert shown["grid_ns"] == {
        "a": {"b": pytest.approx(last_ns, abs=1e-3)},
        "b": {"a": pytest.approx(-last_ns, abs=1e-3)},
    }
    assert 3000 < shown["grid_age_s"]["a"]["b"] < 4500
    assert shown["members"]["a"]["receiver"] == "AA01"


def test_silence_a_critical_member_a_limit_and_a_step_each_name_their_member(tmp_path):
    with empty_laboratory(tmp_path) as lab:
        deliver(lab)
        settings = {"reference": "alpha", "limit_ns": 20, "members": {"awaited": {}, "bravo": {"expected_ns": -35}}}
        hub = lab.station("hub", hub=settings).start()
        lab.run(300)
        assert not raised(hub, "")
        for _ in range(6):
            deliver(lab, ["alpha"])
            folder = tmp_path / "hub/members/charlie"
            grow(folder / "cggtts", seconds_of(lab), lambda t: 3e-9 + 40e-9 * (t > START_S))
            report(
                folder,
                lab.bench.now + 1000 * HOUR,
                status="critical",
                alarms=[{"severity": "critical", "text": "Hot."}],
            )
            lab.run(480)
        alarms = raised(hub, "")
        assert alarms.keys() == {
            "member-silent:awaited", "member-silent:bravo", "member-critical:charlie", "member-limit:charlie",
            "member-step:charlie",
        }  # fmt: skip
        assert "+40.0 ns" in alarms["member-step:charlie"]
        assert alarms["member-critical:charlie"].endswith("Hot.")
        deliver(lab, ["alpha", "bravo"])
        lab.run(600)
        # A status of the future does not keep a dead station alive.
        assert raised(hub, "member-silent").keys() == {"member-silent:awaited", "member-silent:charlie"}


def _every_second(path):
    tracks = day_of_tracks(FIRST_MJD + 1)
    tracks["start_s"] = np.arange(len(tracks))
    write_cggtts(path, header(), tracks)


def _linked(path):
    path.symlink_to(path.parents[2] / "alpha/cggtts" / TODAY)


SPOILT_DAYS = {
    "bomb": lambda path: path.write_bytes(gzip.compress(b"0" * (8 << 20))),
    "noise": lambda path: path.write_bytes(np.random.default_rng(0).bytes(5000)),
    "other-day": lambda path: write_cggtts(path, header(), day_of_tracks(FIRST_MJD + 400)),
    "future": lambda path: write_cggtts(path, header(), day_of_tracks(FIRST_MJD + 1)),
    "dense": _every_second,
    "precise": lambda path: write_cggtts(path, header(comments=(PRECISE_MARK,)), day_of_tracks(FIRST_MJD + 1)[:70]),
}
SPOILT_STATUSES = {
    "deep": lambda path: path.write_text("[" * 100_000),
    "huge": lambda path: path.write_text(" " * (1 << 20)),
    "newer": lambda path: path.write_text('{"version": 2}'),
    "surrogate": lambda path: report(path.parent, 0, laboratory="\ud800"),
    "undated": lambda path: report(path.parent, 0, time="yesterday"),
    "pipe": os.mkfifo,
    "link": lambda path: path.symlink_to(path.parents[1] / "alpha/status.json"),
}


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """Three sound members, whose names for themselves are markup, among many whose files are not sound."""
    with empty_laboratory(tmp_path_factory.mktemp("hub")) as lab:
        members = lab.folder / "hub/members"
        deliver(lab, reference=MARKUP)
        report(members / "alpha", lab.bench.now, laboratory=MARKUP, alarms=[{"severity": "warning", "text": MARKUP}])
        for name, spoil in (SPOILT_DAYS | {"linked-day": _linked, "piped-day": os.mkfifo}).items():
            (members / name / "cggtts").mkdir(parents=True)
            spoil(members / name / "cggtts" / TODAY)
        for name, spoil in SPOILT_STATUSES.items():
            grow(members / name, START_S, first=FIRST_MJD + 1)
            spoil(members / name / "status.json")
        report(members / "charlie", 0, time="1970-01-01T01:00:00+01:00")  # a dead battery is no fault of the file
        (members / MARKUP).mkdir()
        (members / "link" / "round").symlink_to(members)
        (members / "bravo" / os.fsdecode(b"\xff<b>60.311")).write_text(MARKUP)
        hub = lab.station("hub", hub={"reference": "alpha"}, status_page={"port": 0}).start()
        lab.run(150)
        yield hub


def test_a_members_faulty_files_cost_only_that_member(hub):
    shown = hub_json(hub)
    assert raised(hub, "").keys() == {
        "hub",
        "member-silent:charlie",
        *(f"member-files:{name}" for name in (*SPOILT_DAYS, *SPOILT_STATUSES)),
    }
    assert [shown["grid_ns"][name]["alpha"] for name in ("bravo", "charlie", *SPOILT_STATUSES)] == [-35, -7, *[-10] * 7]
    assert not any(shown["grid_ns"][name] for name in ("linked-day", "piped-day", "bomb", "precise", "other-day"))
    assert shown["members"]["link"]["laboratory"] == ""
    assert shown["members"]["future"]["track_age_s"] < 1500
    assert 'refsys_member_difference_seconds{member="surrogate"} -1e-08' in fetch(hub, "/metrics")[1]
    assert [fetch(hub, path)[0] for path in ("/?a=../x&b=%00&span=9&columns=%ff", "/station", "/nothing")] == [
        200,
        200,
        404,
    ]


def test_a_backup_holds_the_members_files_and_follows_none_of_their_links(hub, tmp_path):
    refsys("archive", "backup", hub.folder, "--to", tmp_path / "copy")
    refsys("archive", "restore", tmp_path / "copy", "--to", tmp_path / "new")
    assert (tmp_path / "new/members/alpha/cggtts" / TODAY).is_file()
    assert not (tmp_path / "new/members/link/status.json").exists()


def test_a_member_that_hangs_the_worker_is_rested_and_the_others_keep_their_days(tmp_path, monkeypatch):
    run, asked = Worker.run, []

    def hanging(self, job, *arguments, **limits):
        asked.append(arguments[:1])
        if arguments[:1] == ("bravo",):
            raise WorkerError("It was not done after 60 s.")
        return run(self, job, *arguments, **limits)

    monkeypatch.setattr(Worker, "run", hanging)
    with empty_laboratory(tmp_path) as lab:
        deliver(lab)
        hub = lab.station("hub", hub={}).start()
        lab.run(200)
        assert list(raised(hub, "")) == ["member-files:bravo"]
        assert hub_json(hub)["grid_ns"]["alpha"] == {"charlie": 7}
    assert asked.count(("bravo",)) == 1


def test_the_page_in_a_browser_at_desk_and_phone_sizes(hub):
    with peer_module("playwright.sync_api").sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=peer("chromium")).new_page(), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: errors.append(message.text))
        page.goto(page_url(hub))
        assert page.locator("#member-alpha + tr").text_content().count(MARKUP) == 3
        assert (page.evaluate("window.ran"), page.locator("img, main script").count()) == (None, 0)
        page.locator("#grid a[href*='a=bravo&b=charlie']").click()
        assert page.locator("#pair h2").text_content().startswith("bravo − charlie")
        page.locator("nav a", has_text="6 h").first.click()
        page.locator("nav a[aria-current]", has_text="6 h").wait_for()
        assert page.locator("#pair path").get_attribute("d").count("L") in (20, 21, 22)
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#grid td a").first.bounding_box()["height"] >= 40
        page.evaluate("document.querySelector('h1').textContent = ''; renew()")
        assert page.locator("h1").text_content() == "HUB"
        assert page.locator("#offline").is_hidden()
        assert not errors


def test_a_reload_changes_the_reference_and_neither_clears_nor_repeats_an_alarm(tmp_path):
    link = {"a": {"folder": "members/alpha"}, "b": {"folder": "members/bravo"}, "limit_ns": 1}
    with empty_laboratory(tmp_path) as lab:
        deliver(lab)
        report(tmp_path / "hub/members/charlie", lab.bench.now - HOUR)
        hub = lab.station("hub", hub={}, links={"one": link}).start()
        lab.run(60)
        hub.configure(hub={"reference": "bravo"}, links={"one": link, "two": link | {"expected_ns": 35}})
        hub.reload()
        lab.run(120)
        assert hub_json(hub)["members"]["alpha"]["difference_ns"] == 35
        assert [len(plot.series) > 100 for plot in hub.daemon.services["links"].plots()] == [True, True]
    assert sorted(history(hub)) == ["+link-limit:one", "+member-silent:charlie"]
