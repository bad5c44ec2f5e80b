import subprocess

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.time import from_calendar
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.files import read_bytes
from refsys.station.folder.delay_record import DelayRecord, channel_values
from support.command import refsys
from support.outside import peer, real
from support.pairs import ROOF
from support.ranging import CHANNELS_NS, Site, recovers
from support.stations import POSITION, scenario


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("channels"), 10, 60, ("R1C", "R2C"))
    files = site.rinex("a"), site.rinex("b", antenna="beside", cable_delay_ns=40, glonass_channel_delay_ns=CHANNELS_NS)
    nav, baseline = site.nav(), np.subtract(site.lab.description.antennas["beside"].position, ROOF)
    options = ("--nav", nav, "--baseline", *baseline, "--out", site.folder, "--json")
    return site, files, nav, refsys("calibrate", "channels", *files, *options)


def make(site, file, nav, name, *options):
    position = site.lab.description.antennas["roof" if file.stem == "a" else "beside"].position
    arguments = ("--nav", nav, "--out", site.folder / name, "--position", *position, "--json", *options)
    outcome = refsys("cggtts", "make", file, *arguments)
    return read_cggtts(site.folder / name / outcome.json["files"][-1]), outcome


def spread_ns(first, second):
    keys = (one.tracks["start_s"].astype(np.int64) * 100 + one.tracks["number"] for one in (first, second))
    _, ours, theirs = np.intersect1d(*keys, return_indices=True)
    return float(np.std(first.tracks["refsys"][ours] - second.tracks["refsys"][theirs]) * 1e9)


def test_injected_channel_delays_come_back(pair):
    for code, found in pair[3].json["codes"].items():
        assert len(found["channels"]) >= 12, code
        for one in found["channels"]:
            assert recovers(one, "delay", "ns", 40 + CHANNELS_NS[one["channel"]] - found["difference_ns"], 0.6)
    assert "relative to it" in pair[3].stderr


def test_tracks_lose_their_channel_delays_and_say_so(pair):
    site, (a, b), nav, _ = pair
    codes = ("--codes", "GLO:L1C")
    reference, plain = make(site, a, nav, "a", *codes)[0], make(site, b, nav, "b", *codes)[0]
    corrected = make(site, b, nav, "corrected", *codes, "--channel-dly", site.folder / "result.json")[0]
    assert spread_ns(reference, corrected) < 0.7 < 2 < spread_ns(reference, plain)
    assert "DELAYS BY GLONASS CHANNEL APPLIED TO C1" in " ".join(corrected.header.comments)
    assert "CHANNEL" not in " ".join(plain.header.comments)

    found = refsys("calibrate", "channels", site.folder / "a", site.folder / "b", "--json").json["codes"]["GLO:C1"]
    for one in found["channels"]:
        assert recovers(one, "delay", "ns", 40 + CHANNELS_NS[one["channel"]] - found["difference_ns"], 0.7)
    for command in ("channels", "pair"):
        twice = refsys("calibrate", command, site.folder / "a", site.folder / "corrected", status=1)
        assert "cannot be undone; use RINEX" in twice.stderr


def test_half_a_pair_is_not_applied_and_an_unknown_channel_is_not_taken_as_zero(pair, tmp_path):
    site, (_, b), nav, _ = pair
    result = tmp_path / "result.json"
    result.write_text('{"version": 1, "entries": {"x": {"glonass_channel_ns": {"GLO:C1": {"1": 2.0, "-2": 1.0}}}}}')
    single, outcome = make(site, b, nav, "few", "--codes", "GLO:L1C", "--channel-dly", result)
    assert set(single.tracks["channel"].tolist()) == {1, -2}
    assert outcome.json["left_out"]["no delay for its GLONASS channel"] > len(single.tracks)
    dual, outcome = make(site, b, nav, "half", "--codes", "GLO:L3P", "--channel-dly", result)
    assert "No channel delays are applied to GLO:C1+C2" in outcome.stderr
    assert "CHANNEL" not in " ".join(dual.header.comments)


def test_a_station_applies_the_entered_result(pair, tmp_path):
    receiver = {"model": "polarx5tr", "signals": ["R1C", "R2C"], "reference": "reference"}
    section = {"wiring": "external-clock", "position": POSITION, "codes": ["GLO:L3P"], "delays": {"uncalibrated": True}}
    with scenario(tmp_path, {"rx": receiver}, sky={"systems": "R"}) as lab:
        folder = lab.station("a", receivers={"rx": section}).start().folder
        lab.run(900)
    before = read_cggtts(next((folder / "cggtts").glob("RZ*")))
    entered = refsys("calibrate", "apply", folder, pair[0].folder / "result.json", "--from", "2026-01-01")
    assert "GLO:C2 by channel (ns)" in entered.stdout
    refsys("archive", "rebuild", folder, "--out", tmp_path / "rebuilt")
    after = read_cggtts(next((tmp_path / "rebuilt" / "cggtts").glob("RZ*")))
    first, second = (
        np.array([table[str(channel)]["value"] for channel in after.tracks["channel"].tolist()])
        for table in pair[3].json["entries"]["visited"]["glonass_channel_ns"].values()
    )
    assert len(after.tracks) == len(before.tracks) >= 4
    moved_ns = (before.tracks["refsys"] - after.tracks["refsys"]) * 1e9
    assert moved_ns == pytest.approx((81 * first - 49 * second) / 32, abs=0.101)
    assert "DELAYS BY GLONASS CHANNEL APPLIED TO C1 C2" in " ".join(after.header.comments)


def test_a_later_table_replaces_a_signals_channels_and_an_empty_one_ends_them(tmp_path):
    tables = {"01": "{ -7 = -4.8, -4 = -2.5 }", "02": "{ 1 = 0.5 }", "03": "{}"}
    entry = '[[entry]]\ninstrument = "rx"\nvalid_from = 2026-{}-01\nglonass_channel_ns."GLO:C1" = {}\n'
    (tmp_path / "delays.toml").write_text("version = 1\n" + "".join(entry.format(*one) for one in tables.items()))
    record = DelayRecord.read(tmp_path / "delays.toml")
    found = [channel_values(record.channel_delays("rx", from_calendar(2026, month, 2))) for month in (1, 2, 3)]
    assert found == [{"GLO:C1": {-7: -4.8, -4: -2.5}}, {"GLO:C1": {1: 0.5}}, {}]


def test_wettzell_agrees_with_the_double_differences_of_rtklib(tmp_path):
    folder = real("stations/wtzr-wtzz-2020-177")
    nav = real("stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
    files = [tmp_path / name for name in ("z.obs", "r.obs", "n.nav")]
    for file, source in zip(files, (next(folder.glob("WTZZ*")), next(folder.glob("WTZR*")), nav), strict=True):
        file.write_bytes(read_bytes(source, []))
    ours = refsys("calibrate", "channels", files[1], files[0], "--nav", files[2], "--json").json["codes"]["GLO:C1"]
    by_slot = {slot: one for one in ours["channels"] for slot in one["slots"]}
    options = [
        "-p",
        "3",
        "-f",
        "1",
        "-sys",
        "G,R",
        "-m",
        "10",
        "-v",
        "0",
        "-y",
        "2",
        "-r",
        "4075580.3155",
        "931854.0751",
        "4801568.2946",
    ]
    subprocess.run([peer("rnx2rtkp"), *options, "-o", tmp_path / "out", *files], check=True, capture_output=True)
    rows = [line.split(",") for line in (tmp_path / "out.stat").read_text().splitlines() if line.startswith("$SAT")]
    epochs = {}
    for row in (row for row in rows[len(rows) // 4 :] if row[3][0] == "R" and float(row[6]) > 20):
        epochs.setdefault(row[2], {})[int(row[3][1:])] = float(row[7]) / SPEED_OF_LIGHT * 1e9
    misfits = {}
    for epoch in epochs.values():
        # Its residuals are the highest satellite's less the other's.
        own = {slot: by_slot[slot]["delay_ns"] + ns for slot, ns in epoch.items()}
        for slot, ns in own.items():
            misfits.setdefault(slot, []).append(ns - np.mean(list(own.values())))
    means = {slot: np.mean(own) for slot, own in misfits.items() if len(own) >= 20}
    assert len(means) >= 4
    assert np.ptp([by_slot[slot]["delay_ns"] for slot in means]) > 5
    # A satellite that rises or sets is not averaged over the same minutes by both.
    assert all(abs(ns) < min(3 * by_slot[slot]["delay_uncertainty_ns"], 0.5) for slot, ns in means.items())
