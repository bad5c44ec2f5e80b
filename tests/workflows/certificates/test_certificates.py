import datetime
import math
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.time import date_of_mjd
from refsys.formats.cggtts.header import PRECISE_MARK
from support.bulletins import bulletin_text
from support.calibrations import LABORATORY, trial, write_navigation
from support.cggtts import DELAYS, FIRST_MJD, day_of_tracks, write_day
from support.command import refsys

ODD = '<i>"R&D"</style>'
DATES = range(FIRST_MJD - 11, FIRST_MJD + 20, 5)


@pytest.fixture
def certify(tmp_path):
    (tmp_path / "lab.toml").write_text(LABORATORY)
    # UTC − UTC(LAB) is 4 ns at the start of the first day, and grows by 1 ns a day.
    (tmp_path / "cirt.433").write_text(bulletin_text(433, {mjd: 4.0 + mjd - FIRST_MJD for mjd in DATES}))
    fixed = ("--laboratory", tmp_path / "lab.toml", "--number", ODD, "--item", ODD, "--customer", "Example Ltd")

    def run(*arguments, status=0):
        outcome = refsys(
            "report", "certificate", *arguments, *fixed, "--out", tmp_path / "c.html", "--json", status=status
        )
        return outcome.stderr if status else outcome.json

    return run


def stations(tmp_path, item=lambda t: 50e-9 + 2e-13 * t, laboratory=lambda t: 0 * t, **of_item):
    for mjd in (FIRST_MJD, FIRST_MJD + 1):
        write_day(tmp_path / "a", day_of_tracks(mjd, item, noise=0.5e-9), **{"reference": "RB"} | of_item)
        write_day(tmp_path / "b", day_of_tracks(mjd, laboratory), reference="UTC(LAB)")
    return tmp_path / "a", tmp_path / "b"


def counter_log(path, heading, values, step_s=60):
    rows = (f"{FIRST_MJD + number * step_s / 86_400:.8f},{value:.6f}" for number, value in enumerate(values))
    path.write_text("\n".join([f"mjd,{heading}", *rows]) + "\n")
    return path


def test_twice_the_uncertainty_holds_the_truth_in_95_of_100_calibrations(tmp_path):
    trials = [trial(seed, tmp_path) for seed in range(100)]
    for results in zip(*trials, strict=True):
        assert 90 <= sum(abs(one.measured.value - truth) <= one.measured.expanded for one, truth in results) <= 99


def test_time_is_carried_to_utc_and_the_page_has_what_17025_asks(certify, tmp_path):
    climate = tmp_path / "climate.csv"
    rows = (
        f"2024-01-0{1 + hour // 24}T{hour % 24:02d}:00,{22 + hour % 2},{40 if hour else -999}" for hour in range(48)
    )
    climate.write_text("\n".join(["time,Temperature (°C),Humidity (%)", *rows]))
    options = ("--circular-t", tmp_path / "cirt.433", "--climate", climate, "--received", "2023-12-28")
    found = certify(*stations(tmp_path), "--quantity", "time", *options)
    link, onward = found["chain"]
    assert (link["difference"], onward["difference"]) == ("Item − UTC(LAB)", "UTC(LAB) − UTC")
    assert (link["value_ns"], onward["value_ns"]) == pytest.approx((50 + 17.28, -5.0), abs=0.15)
    assert (found["time_offset_ns"], found["provisional"]) == (pytest.approx(62.28, abs=0.15), False)
    assert onward["uncertainty_ns"] == pytest.approx(math.hypot(2.0, 0.3 * math.hypot(0.6, 0.4)), abs=0.002)
    assert found["expanded_uncertainty_ns"] == pytest.approx(
        2 * math.hypot(link["uncertainty_ns"], onward["uncertainty_ns"])
    )
    assert found["frequency_offset"] == pytest.approx(2e-13 - 1e-9 / 86_400, abs=1e-15)
    html = (tmp_path / "c.html").read_text()
    asked = (
        "1 Clock Street",
        "Example Ltd",
        "2023-12-28",
        "22.5 °C (22.0 to 23.0)",
        "40.0 % (40.0 to 40.0)",
        "Head of the",
    )
    assert all(text in html for text in (*asked, "Circular T 433, section 1", "traceable to UTC", "End of certificate"))
    assert "<i>" not in html
    assert html.count("</style>") == html.count("<style")


def test_the_reference_is_not_taken_for_the_item(certify, tmp_path):
    assert "swap" in certify(*stations(tmp_path)[::-1], status=2)


def test_drift_is_found_and_does_not_pass_for_noise(certify, tmp_path):
    ends = stations(tmp_path, lambda t: 1e-11 * t + 5e-13 / 86_400 * (t - 86_400) ** 2 / 2)
    found = certify(*ends, "--circular-t", tmp_path / "cirt.433")
    assert found["drift_per_day"] == pytest.approx(5e-13, abs=3 * found["drift_uncertainty_per_day"])
    late = datetime.datetime.fromisoformat(found["at_utc"]) - datetime.datetime.fromisoformat("2024-01-02")
    then = 1e-11 + 5e-13 * late.total_seconds() / 86_400
    assert found["frequency_offset"] == pytest.approx(then - 1e-9 / 86_400, abs=1.5e-15)
    assert found["expanded_uncertainty"] < 1e-14


def test_a_period_that_circular_t_does_not_cover_is_provisional(certify, tmp_path):
    ends, early, rapid = stations(tmp_path), tmp_path / "cirt.432", tmp_path / "UTCr_2401"
    early.write_text(bulletin_text(432, dict.fromkeys(range(FIRST_MJD - 31, FIRST_MJD, 5), 3.0)))
    rapid.write_text(bulletin_text(2401, dict.fromkeys(range(FIRST_MJD, FIRST_MJD + 7), 7.0), rapid=True))
    for bulletins, against, offset_ns in (
        ([], "UTC(LAB)", 67.3),
        ([early], "UTC(LAB)", 67.3),
        ([early, rapid], "UTC", 60.3),
    ):
        found = certify(*ends, "--quantity", "time", *(word for one in bulletins for word in ("--circular-t", one)))
        assert (found["provisional"], found["against"]) == (True, against)
        assert found["time_offset_ns"] == pytest.approx(offset_ns, abs=0.15)
        html = (tmp_path / "c.html").read_text()
        assert "Provisional calibration certificate" in html
        assert "is traceable" not in html


def test_a_step_needs_its_cause_unless_the_bipm_names_it(certify, tmp_path):
    ends = stations(tmp_path, lambda t: 0 * t, lambda t: 60e-9 * (t > 43_200))
    assert "--explain '2024-01-01T12:" in certify(*ends, status=1)
    assert "no step within" in certify(*ends, "--explain", "2024-01-01T18:00=Cable", status=1)
    assert not (tmp_path / "c.html").exists()
    explained = certify(*ends, "--quantity", "time", "--explain", "2024-01-01T12:00=Cable")
    assert (explained["time_offset_ns"], explained["steps"][0]["cause"]) == (pytest.approx(-60, abs=0.1), "Cable")
    note = f"Time step of UTC(LAB) of 60 ns on MJD {FIRST_MJD}.50."
    (tmp_path / "cirt.433").write_text(bulletin_text(433, {mjd: -60.0 * (mjd > FIRST_MJD) for mjd in DATES}, note=note))
    named = certify(*ends, "--quantity", "time", "--circular-t", tmp_path / "cirt.433")
    assert (named["time_offset_ns"], named["steps"]) == (pytest.approx(0, abs=0.1), [])


@pytest.mark.parametrize("size_ns", [0.3, 40])
def test_a_step_from_the_bipms_calibration_is_no_frequency(certify, tmp_path, size_ns):
    """The laboratory's clock has not moved, so the link does not have the step."""
    note = f"Time step of UTC(LAB) of {size_ns} ns on MJD {FIRST_MJD + 1} due to calibration."
    values_ns = {mjd: -size_ns * (mjd > FIRST_MJD) for mjd in DATES}
    (tmp_path / "cirt.433").write_text(bulletin_text(433, values_ns, note=note))
    arguments = (*stations(tmp_path, lambda t: 0 * t), "--circular-t", tmp_path / "cirt.433")
    found = certify(*arguments)
    assert found["frequency_offset"] == pytest.approx(0, abs=1.5e-15)
    assert [step["cause"] for step in found["steps"]] == [f"Circular T: {note}"]
    assert note in (tmp_path / "c.html").read_text()
    assert certify(*arguments, "--quantity", "time")["time_offset_ns"] == pytest.approx(size_ns, abs=0.1)


@pytest.mark.parametrize(
    ("of_item", "uncertainties", "cause"),
    [
        ({"comments": (PRECISE_MARK,)}, "    0.3   2.0   2.0", "mixed time scales"),
        ({"delays": replace(DELAYS, uncalibrated=True, cal_id="NA")}, "    0.3   2.0   2.0", "A are not calibrated"),
        ({}, "    0.3    NC     -", "link to UTC(LAB) is not calibrated"),
    ],
)
def test_what_no_time_can_be_certified_from(certify, tmp_path, of_item, uncertainties, cause):
    (tmp_path / "cirt.433").write_text(bulletin_text(433, dict.fromkeys(DATES, 1.0), uncertainties=uncertainties))
    arguments = (*stations(tmp_path, **of_item), "--circular-t", tmp_path / "cirt.433")
    assert cause in certify(*arguments, "--quantity", "time", status=1)
    assert not (tmp_path / "c.html").exists()
    certify(*arguments, status=int("mixed" in cause))


def test_a_counters_log_needs_its_sign_unit_and_calibration(certify, tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.1, 300)
    log = counter_log(tmp_path / "log.csv", "interval (ns)", 1e9 - 120 + noise)  # the item is 120 ns ahead
    time = (log, "--quantity", "time", "--circular-t", tmp_path / "cirt.433")
    assert "--start item" in certify(*time, status=2)
    assert "--calibration-uncertainty" in certify(*time, "--start", "reference", status=1)
    found = certify(*time, "--start", "reference", "--delay", 20, "--calibration-uncertainty", 0.5)
    assert found["time_offset_ns"] == pytest.approx(100 - 4.104, abs=0.02)
    (bare := tmp_path / "bare.txt").write_text("\n".join(f"{value + 0.01 * n:.4f}" for n, value in enumerate(noise)))
    assert "--started and --interval" in certify(bare, "--start", "item", status=2)
    dated = (bare, "--start", "item", "--started", "2024-01-01T08:00", "--interval", 10)
    assert "--unit" in certify(*dated, status=2)
    found = certify(*dated, "--unit", "ns")
    assert (found["first_utc"], found["frequency_offset"]) == ("2024-01-01T08:00:00", pytest.approx(1e-12, abs=3e-14))


def test_frequencies_against_a_standard_with_its_own_certificate(certify, tmp_path):
    own = '"Caesium 2"\ncertificate = "No. 77"\nfrequency_uncertainty = 4e-12'
    (tmp_path / "lab.toml").write_text(LABORATORY.replace('"UTC(LAB)"', own))
    log = counter_log(
        tmp_path / "log.csv", "frequency (Hz)", 1e7 + 0.02 + np.random.default_rng(2).normal(0, 1e-4, 400)
    )
    found = certify(log, "--nominal", 1e7)
    assert found["frequency_offset"] == pytest.approx(2e-9, abs=2e-12)
    assert (found["provisional"], found["chain"][1]["source"]) == (False, "No. 77")
    assert 8e-12 < found["expanded_uncertainty"] < 8.3e-12


def test_a_laboratorys_own_template(certify, tmp_path):
    (tmp_path / "lab.toml").write_text(LABORATORY.replace("[reference]", 'template = "own.html"\n[reference]'))
    own, ends = tmp_path / "own.html", stations(tmp_path)
    own.write_text('{% extends "page.html" %}{% block letterhead %}<b>Ours {{ page.subtitle }}</b>{% endblock %}')
    certify(*ends)
    assert "<b>Ours No. &lt;i&gt;" in (tmp_path / "c.html").read_text()
    own.write_text("{% extends 'page.html' %}\n{% blok %}")
    assert "own.html, line 2" in certify(*ends, status=78)


def test_through_broadcast_utc_and_in_the_monthly_bulletin(certify, tmp_path):
    station, navigation = stations(tmp_path, laboratory=lambda t: 20e-9 + 0 * t)[1], write_navigation(tmp_path)
    gps_ns = {mjd: None if mjd == FIRST_MJD + 1 else -2.0 for mjd in range(DATES[0], DATES[-1] + 1)}
    (tmp_path / "cirt.433").write_text(bulletin_text(433, dict.fromkeys(DATES, -24.0), gps_ns=gps_ns))
    given = ("--nav", navigation, "--circular-t", tmp_path / "cirt.433")
    found = certify(station, "--quantity", "time", *given)
    assert [one["value_ns"] for one in found["chain"]] == pytest.approx([23.0, 2.0], abs=0.01)
    assert (found["chain"][1]["source"], found["chain"][1]["uncertainty_ns"]) == (
        "Circular T 433, section 4",
        pytest.approx(5, abs=0.01),
    )
    assert certify(station, "--circular-t", tmp_path / "cirt.433")["provisional"]

    month = refsys(
        "report", "bulletin", station, "--month", "2024-01", *given, "--out", tmp_path / "b.html", "--json"
    ).json
    published, by_gps = month["utc_minus_reference"].values()
    assert [(one["mjd"], one["value_ns"]) for one in published] == [(mjd, pytest.approx(-24.0)) for mjd in DATES[3:]]
    assert [one["value_ns"] for one in by_gps] == pytest.approx([-25.0, -25.0], abs=0.01)
    assert any("provisional" in warning for warning in month["warnings"])
    html = (tmp_path / "b.html").read_text()
    assert f"<td>{date_of_mjd(DATES[3])}</td><td>{DATES[3]}</td><td>-24.0</td><td>2.0</td>" in html
    assert "<td>+20.0</td><td>1.5</td>" in html
