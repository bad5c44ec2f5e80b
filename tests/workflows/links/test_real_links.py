"""Real receivers: corrected tracks are known by their header, and the uncertainties cover the truth."""

import numpy as np
import pytest

import refsys as api
from support.command import refsys
from support.link_pieces import REPORTED_ON, coverage
from support.outside import real
from support.ppp import files, options

NIST, ALGO = "nist-2023-001", "algo-hers-2018-001"


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    for name in ("algo", "hers", "hert"):
        codes = "GPS:L1C" if name == "hert" else "GPS:L3P"
        api.make_cggtts(files(ALGO, f"{name}0*"), files(ALGO, "brdc*"), folder / name, codes=codes)
    return folder


def corrected(source, **products):
    out = source.with_name(f"{source.name}-corrected")
    refsys("cggtts", "correct", *source.iterdir(), *options(ALGO, **products), "--out", out)
    return out


def test_precise_tracks_are_not_against_gps_time(tracks):
    precise, navigation = (
        corrected(tracks / "algo", nav="brdc*", orbits="*.sp3.gz", antex="igs20*"),
        options(ALGO, nav="brdc*"),
    )
    assert refsys("link", "clock", tracks / "algo", *navigation, "--json").json["mean_ns"] == pytest.approx(
        -7678.7, abs=0.5
    )
    assert refsys("link", "clock", precise, "--json").json["name"].endswith("the time scale of IGS's products")
    bulletin = "report", "bulletin", precise, "--month", "2018-01", "--out", tracks / "bulletin.html"
    for command in (("link", "clock", precise), bulletin):
        assert "cannot be had from them" in refsys(*command, *navigation, status=1).stderr
    assert not (tracks / "bulletin.html").exists()
    assert "different time scales" in refsys("calibrate", "pair", precise, tracks / "algo", status=1).stderr
    for mode in ("cv", "av"):
        (caveat,) = api.compare(precise, tracks / "hers", mode=mode).series.description.caveats
        assert "(the time scale of IGS's products at the first; GPS time at the second)" in caveat


def test_one_receiver_with_and_without_ionosphere_maps(tracks):
    link = refsys("compare", corrected(tracks / "hert", ionex="*i.gz"), tracks / "hert")
    assert "(ionosphere maps at the first; no ionosphere maps at the second)" in link.stderr


def test_common_view_s_sigma_is_its_scatter_about_the_carrier_phase(tracks):
    link = api.compare(tracks / "algo", tracks / "hers")
    assert (link.summary.mean * 1e9, link.series.description.caveats) == (pytest.approx(85.3, abs=0.3), ())
    by_rtklib = api.compare(*(real(f"stations/{ALGO}/reference/{name}_ppp_static.csv") for name in ("ALGO", "HERS")))
    errors = api.compare(link, by_rtklib, first="2018-01-01T02:00").series.values
    assert np.median(link.series.sigmas) == pytest.approx(errors.std(), rel=0.3)


def test_one_receiver_on_two_centres_time_scales():
    given = {"observations": files(NIST, "*.crx.gz"), "antex": files(NIST, "igs20*")}
    solutions = [api.solve_ppp(orbits=files(NIST, f"{centre}*SP3.gz"), **given) for centre in ("WUM", "IGS")]
    named = "(the time scale of WHU's products at the first; the time scale of IGS's products at the second)"
    assert named in api.compare(*solutions).warnings[0]


def test_six_hours_of_two_receivers_on_one_clock_give_no_frequency():
    ends = real("cggtts/nmia-openttp/trimble"), real("cggtts/nmia-openttp/javad")
    frequency = api.compare(*ends, first="2016-04-12T05:55", last="2016-04-12T12:00").summary.frequency
    assert abs(frequency.offset) < 2 * frequency.uncertainty


@pytest.mark.parametrize("hours", [6, 12, 24])
def test_the_uncertainty_covers_pieces_of_links_whose_frequency_is_zero(hours):
    count, covered, ratio = coverage(REPORTED_ON, hours)
    assert count > 50
    assert covered >= 0.9
    assert 1 / 3 < ratio < 3
