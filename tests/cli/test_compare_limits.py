"""`refsys compare` as a script uses it each morning."""

import json

import pytest

from refsys.core.host import Host
from refsys.station.folder.settings.urls import dated
from support.cggtts import FIRST_MJD, day_of_tracks, write_day
from support.command import refsys


@pytest.fixture
def ends(tmp_path):
    """A − B is 12 ns on the first day. On the second it is 12 ns but for three hours at 19 ns."""
    for mjd in (FIRST_MJD, FIRST_MJD + 1):
        write_day(tmp_path / "a", day_of_tracks(mjd, lambda t: 12e-9 + 7e-9 * ((t > 100_000) & (t < 110_800))))
        write_day(tmp_path / "b", day_of_tracks(mjd))
    return tmp_path / "a", tmp_path / "b"


def test_a_few_hours_beyond_the_limit_fail_though_the_mean_is_within(ends):
    result = json.loads(refsys("compare", *ends, "--limit", 5, "--expected", 12, "--json", status=1).stdout)
    assert abs(result["mean_ns"] - 12) < 1
    assert (result["limit"]["passed"], result["limit"]["epochs_beyond"]) == (False, 11)
    assert result["limit"]["worst_ns"] == pytest.approx(19)
    assert "Passed" in refsys("compare", *ends, "--limit", 7, "--expected", 12).stdout
    assert "FAILED" in refsys("compare", *reversed(ends), "--limit", 15, status=1).stdout


@pytest.mark.parametrize("options", [("--limit", "nan"), ("--limit", "0"), ("--expected", "3")])
def test_a_limit_that_could_never_fail_or_pass_is_refused(ends, options):
    assert "limit" in refsys("compare", *ends, *options, status=2).stderr


def test_yesterday_is_the_utc_day_before(ends, monkeypatch):
    monkeypatch.setattr(Host, "posix_ns", lambda _: 1_704_153_660 * 10**9)  # 2024-01-02T00:01Z
    result = json.loads(refsys("compare", *ends, "--from", "yesterday", "--to", "Yesterday", "--json").stdout)
    assert (result["first_utc"][:10], result["last_utc"][:10], result["epochs"]) == ("2024-01-01", "2024-01-01", 89)


def test_a_template_spells_the_bipms_names():
    assert dated("{year}/GZPT02{dd.ddd}", 61_005) == "2025/GZPT0261.005"
