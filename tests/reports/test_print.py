"""Reports with the most that they realistically hold. Those of a pair, of PPP and of quality are printed where made."""

from dataclasses import replace

import numpy as np

from refsys.formats.toml_text import toml_text
from support.bulletins import bulletin_text
from support.calibrations import LABORATORY, PLACES, write_navigation
from support.cggtts import DELAYS, FIRST_MJD, day_of_tracks, write_day
from support.clocks import clock_table, simulated_clocks
from support.command import refsys
from support.printing import check_printed

SIGNALS = {
    ("G", "L3P"): ("GPS:P1", "GPS:P2"),
    ("E", "L3E"): ("GAL:E1", "GAL:E5a"),
    ("R", "L3P"): ("GLO:P1", "GLO:P2"),
    ("C", "L3B"): ("BDS:B1I", "BDS:B2I"),
}
CODES = [*(code for pair in SIGNALS.values() for code in pair), "GPS:C1", "GPS:C2", "GPS:L5", "GAL:E5b", "BDS:B1C"]
LONG = "Bundesanstalt für Mess- und Eichwesen, Außenstelle 12-B, Wilhelm-Weber-Straße 100-104, D-38116 Musterstadt"


def write_station(folder, clock, name, place, days):
    for (system, frc), keys in SIGNALS.items():
        delays = replace(DELAYS, per_code_ns=dict.fromkeys(keys, -151.7))
        for day in days if system == "G" else days[:2]:
            numbers = range(1 + day % 4 * 8, 9 + day % 4 * 8)
            tracks = day_of_tracks(FIRST_MJD + day, clock, numbers, system, frc, 1e-9, len(name))
            tracks["azimuth"] = tracks["start_s"] % 6.28
            write_day(
                folder,
                tracks,
                reference=name,
                position_m=place,
                delays=delays,
                receiver="SEPT POLARX5TR 3047-219 5.5.0",
            )
    return folder


def test_reports_on_links(tmp_path):
    days = [0, 1, 2, 3, 29, 30]
    item = write_station(
        tmp_path / "item", lambda t: -1.234567e-4 + 2e-13 * t + 4e-8 * (t > 2e5), "RB-1", PLACES[0], days
    )
    own = write_station(tmp_path / "laboratory", lambda t: -123_456.7e-9 + 0 * t, "UTC(LAB)", PLACES[1], days)
    dates = range(FIRST_MJD - 1, FIRST_MJD + 35, 5)
    gps_ns = {mjd: mjd % 3 - 1.0 for mjd in range(dates[0], dates[-1])}
    (tmp_path / "cirt.433").write_text(bulletin_text(433, {mjd: -3073.4 + mjd % 2 for mjd in dates}, gps_ns=gps_ns))
    (tmp_path / "lab.toml").write_text(LABORATORY)
    bipm, names = ("--circular-t", tmp_path / "cirt.433"), ("link", "frequency", "bulletin", "of-time", "of-frequency")
    pages = [tmp_path / f"{name}.html" for name in names]
    refsys("compare", item, own, "--mode", "av", "--report", pages[0])
    refsys("report", "frequency", item, own, "--device", LONG, "--nominal", 10_230_000.0001, "--out", pages[1])
    refsys(
        "report", "bulletin", own, "--month", "2024-01", "--nav", write_navigation(tmp_path), *bipm, "--out", pages[2]
    )
    order = (
        "--laboratory",
        tmp_path / "lab.toml",
        "--number",
        "K-0001-01 2024-0117",
        "--item",
        LONG,
        "--customer",
        LONG,
    )
    order += (*bipm, "--nominal", 1e7, "--to", FIRST_MJD + 3, "--explain", f"2024-01-03T07:30={LONG}")
    for page, quantity in zip(pages[3:], ("time", "frequency"), strict=True):
        refsys("report", "certificate", item, own, "--quantity", quantity, *order, "--out", page)
    link, _, bulletin, certificate, _ = check_printed(*pages)
    assert link.index("jumps by") < link.index("Mean")
    assert "60340" in bulletin
    assert certificate.count("certificate K-0001-01 2024-0117") > certificate.count("Page ") > 1


def test_a_campaign_of_13_visits_and_an_ensemble_of_24_clocks(tmp_path, monkeypatch):
    names = ["PTB-PT13", *(f"LAB{number}-RX0{number % 3}" for number in range(11)), "PTB-PT13"]
    cables = {"cab_dly_ns": {"value": 1328.35, "u": 0.25}, "ref_dly_ns": {"value": 113.7, "u": 0.15}}
    receivers = {name: cables | {"laboratory": name[:4]} for name in names}
    receivers[names[0]] = cables | {"int_dly_ns": {code: {"value": -151.72, "u": 0.5} for code in CODES}}
    raw = {code: {"value": -1151.72, "u": 0.12} for code in CODES}
    visits = [
        {"receiver": name, "traveller_ref_dly_ns": cables["ref_dly_ns"], "raw_difference_ns": raw} for name in names
    ]
    trip = {"version": 1, "cal_id": "1001-2026", "reference": names[0], "receivers": receivers, "visits": visits}
    (tmp_path / "trip.toml").write_text(toml_text(trip))
    refsys("calibrate", "campaign", tmp_path / "trip.toml", "--out", tmp_path)
    _, phases = simulated_clocks(["maser"] * 4 + ["caesium"] * 20, 10)
    phases += 30e-9 * (np.arange(len(phases))[:, None] > 100 + 5 * np.arange(24)) * (np.arange(24) % 6 == 5)
    table = clock_table(tmp_path / "clocks.csv", phases, [f"5071A-US4538-{2000 + number}" for number in range(24)])
    monkeypatch.chdir(tmp_path)  # a long path is text, and may be broken
    refsys("scale", "ensemble", table.name, "--report", tmp_path / "scale.html")
    campaign, _ = check_printed(tmp_path / "report.html", tmp_path / "scale.html")
    assert campaign.count("-1151.72") == 13 * len(CODES)
