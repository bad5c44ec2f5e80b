import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from GTC import set_correlation, ureal

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.series import Description, Series
from refsys.timing.links.budget import Allowances, Receiving, site_terms
from refsys.timing.links.link import Link
from refsys.timing.ppp.baseline import TECHNIQUE
from refsys.workflows.links.comparison import Comparison
from support.calibrations import PLACES
from support.cggtts import DELAYS, FIRST_MJD, day_of_tracks, write_day
from support.command import refsys
from support.outside import PROJECT


def stations(tmp_path, change=None, **of_a):
    tracks = day_of_tracks(clock=lambda t: 12e-9, noise=0.3e-9)
    tracks["azimuth"] = np.radians(tracks["number"] * 50.0)
    if change:
        tracks["refsys"] += change(tracks)
    write_day(tmp_path / "a", tracks, **of_a)
    write_day(tmp_path / "b", day_of_tracks(), position_m=PLACES[1], delays=replace(DELAYS, cal_id="1012-2020"))
    return tmp_path / "a", tmp_path / "b"


def terms_of(found):
    return {term["name"]: term["uncertainty_ns"] for term in found["budget"]["terms"]}


def test_a_budget_worked_by_hand(tmp_path):
    found = refsys("compare", *stations(tmp_path), "--json").json
    # The satellites stand at 25°, 35°, … 75° and 15°, with weights of sin². The stations are 454.6 km apart.
    by_hand = {
        "Calibration of A": 1.5,
        "Age of the calibration of A": 0.4 * math.sqrt(366 / 30.4375) - 1,  # 2023-01-01 to 2024-01-02
        "Calibration of B": 2.5,
        "Age of the calibration of B": 0.4 * math.sqrt(1462 / 30.4375) - 1,
        "Position of A": 0.3336 * 2.8304 / 3.5,  # 0.1 m, times Σ sin³ / Σ sin²
        "Position of B": 0.3336 * 2.8304 / 3.5,
        "Ionosphere": 0.01 * 12 * math.sqrt(2 * (1 - math.exp(-((454.6 / 2000) ** 2)))),
        "Troposphere": 0.3336 * 4.6535 / 3.5 * math.sqrt(2),
        "Orbits and satellite clocks": 0.5 * math.sqrt(2 * (1 - math.exp(-((454.6 / 6000) ** 2)))),
        "Temperature at A": math.hypot(0.2, 0.3),
        "Temperature at B": math.hypot(0.2, 0.3),
    }
    terms = terms_of(found)
    noise = terms.pop("Noise of the link and the clocks")
    assert terms == pytest.approx(by_hand, abs=0.002)
    assert noise == pytest.approx(0.3 / math.sqrt(5.2 * 89), rel=0.5)
    assert found["mean_uncertainty_ns"] == pytest.approx(3.549, abs=0.003)


def test_the_skys_correlation_is_as_gtc_propagates_it():
    ends = [
        Receiving("A", "modelled", 20e-9, position_m=PLACES[0]),
        Receiving("B", "maps", 30e-9, position_m=PLACES[1]),
    ]
    a, b = ureal(0, 10.0, independent=False), ureal(0, 3.0, independent=False)
    set_correlation(math.exp(-((math.dist(*PLACES) / 2e6) ** 2)), a, b)
    (term,) = (one for one in site_terms(ends, Allowances()) if one.name == "Ionosphere")
    assert term.size * 1e9 == pytest.approx((a - b).u)


@pytest.mark.parametrize(
    ("of_a", "cause"),
    [
        ({"delays": replace(DELAYS, uncalibrated=True, cal_id="NA")}, "The delays of A are not calibrated"),
        ({"comments": ("TRACKS BEFORE 10:30 UTC USED EARLIER DELAYS AND NO CALIBRATION",)}, "A are not calibrated"),
        ({"comments": ("TRACKS BEFORE 10:30 UTC USED EARLIER DELAYS",)}, "how uncertain the calibration of A"),
        ({"delays": replace(DELAYS, cal_id="NA")}, "how uncertain the calibration of A"),
    ],
)
def test_an_end_without_a_known_calibration_gives_no_uncertainty_and_says_so(tmp_path, of_a, cause):
    ends, series = stations(tmp_path, **of_a), tmp_path / "link.csv"
    lines = refsys("compare", *ends, "--report", tmp_path / "r.html", "--series", series).stdout.splitlines()
    assert "Mean" in lines[1]
    assert cause in lines[2]
    assert cause in (tmp_path / "r.html").read_text().partition("</dl>")[0]
    assert refsys("link", "summary", series, "--json").json["mean_uncertainty_ns"] is None
    stated = refsys("compare", *ends, "--calibration-uncertainty", "3.0,4.0", "--json").json["mean_uncertainty_ns"]
    assert stated is None if "not calibrated" in cause else 5 < stated < 5.2
    later = refsys("compare", *ends, "--from", "2024-01-01T10:30", "--json").json
    assert (later["mean_uncertainty_ns"] is not None) == ("comments" in of_a)


@pytest.mark.parametrize("name", ["link.csv", "link.tfex"])
def test_a_series_keeps_its_links_budget(tmp_path, name):
    made = refsys(
        "compare", *stations(tmp_path), "--calibration-uncertainty", "6", "--series", tmp_path / name, "--json"
    )
    read = refsys("link", "summary", tmp_path / name, "--json").json
    assert terms_of(read) == pytest.approx(terms_of(made.json), abs=1e-4)


def test_a_two_way_link_has_the_calibration_that_its_headers_state():
    found = refsys("compare", *sorted((PROJECT / "docs/examples").glob("TWLAB[AB]61.055")), "--json").json
    terms = terms_of(found)
    assert terms["Calibration of the link"] > 0
    assert not any("Ionosphere" in name or "Position" in name for name in terms)


def test_the_sky_cancels_on_a_short_baseline_but_not_between_ends_at_unknown_places():
    def ionosphere_ns(technique):
        about = Description("A", "B", technique, codes=("GPS:C1",), calibrated=True, calibration="CAL_ID 1001-2023")
        series = Series(np.arange(9) * 10**12 + 14 * 10**17, np.zeros(9), description=about)
        budget = Comparison(Link.of_series(series, technique), ()).budget
        assert not budget.lacking
        return next(term.size * 1e9 for term in budget.terms if term.name == "Ionosphere")

    assert (ionosphere_ns(TECHNIQUE), ionosphere_ns("common view")) == pytest.approx((0, 7.5 * math.sqrt(2)))


def test_a_decimal_comma_is_not_taken_for_two_ends(tmp_path):
    assert "2.5" in refsys("compare", *stations(tmp_path), "--calibration-uncertainty", "2,5", status=2).stderr


@pytest.mark.parametrize("mode", ["cv", "av"])
def test_residuals_show_a_satellites_whole_bias(tmp_path, mode):
    ends, table = stations(tmp_path, lambda tracks: 1.2e-9 * (tracks["number"] == 3)), tmp_path / "residuals.csv"
    found = refsys("compare", *ends, "--mode", mode, "--outliers", 0, "--residuals", table, "--json").json["residuals"]
    means = {(row["by"], row["group"]): row["mean_ns"] for row in found if row["end"] == "A"}
    for key in (("satellite", "G03"), ("elevation", "40–50"), ("azimuth", "150–180")):
        assert means[key] == pytest.approx(1.2, abs=0.12)
    assert abs(means["satellite", "G07"]) < 0.3
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["mean_ns"]) for row in rows] == pytest.approx([row["mean_ns"] for row in found], abs=1e-4)


def test_a_wrong_height_enters_the_budget_at_the_size_of_its_error(tmp_path):
    ends = stations(tmp_path, lambda tracks: 3.0 / SPEED_OF_LIGHT * np.sin(tracks["elevation"]))
    found = refsys("compare", *ends, "--outliers", 0, "--report", tmp_path / "r.html", "--json").json
    assert terms_of(found)["Trend with elevation"] == pytest.approx(found["mean_ns"] - 12, rel=0.03)
    assert " m too high" in (tmp_path / "r.html").read_text()


def test_a_report_lists_the_delays_of_every_signal(tmp_path):
    ends = stations(tmp_path)
    galileo = replace(DELAYS, per_code_ns={"GAL:E1": 31.7, "GAL:E5a": 29.9})
    for end in ends:
        write_day(end, day_of_tracks(FIRST_MJD, system="E", code="L3E"), delays=galileo)
    refsys("compare", *ends, "--report", tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text()
    assert html.count("29.9 ns (GAL:E5a)") == html.count("30.1 ns (GPS:P1)") == 2
