"""Every release must open this station folder. Never make it again: add another for a new format.

Emulators made it: 100 s around a midnight, with a sealed day, a torn part and the part after it.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from refsys.core.time import DAY, from_calendar
from refsys.formats.rinex.observations import read_observations
from refsys.station.folder.archive.telemetry import read_telemetry
from refsys.station.folder.ledger import made_products
from support.command import refsys
from support.stations import archived, running_station


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "fixtures" / "format-1.zip", tmp_path / "a")
    return tmp_path / "a"


def test_its_configuration_archive_ledger_and_telemetry_open(folder):
    assert list(refsys("check", folder, "--json").json["instruments"]) == ["rx", "tic", "room"]
    verdict = refsys("archive", "verify", folder, "--json").json
    assert (verdict["files"], verdict["damaged"], verdict["torn"]) == (17, 0, 1)
    assert [product.mjd for product in made_products(folder)] == [61055, 61056]
    start = from_calendar(2026, 1, 15)
    series, unit = read_telemetry(folder, "room", start, start + 2 * DAY)["temperature"]
    assert (len(series), unit) == (7, "°C")


def test_it_still_gives_the_observations_that_it_gave_then(folder, tmp_path):
    refsys("archive", "rebuild", folder, "--out", tmp_path)
    stored = sorted(folder.glob("rinex/*"))
    assert len(stored) == 2
    for path in stored:
        then, now = read_observations(path), read_observations(tmp_path / "rinex" / path.name)
        assert np.array_equal(then.times, now.times)
        for code, values in then.systems["G"].values.items():
            np.testing.assert_allclose(now.systems["G"].values[code], values, rtol=0, atol=0.002)


def test_a_daemon_carries_on_in_it(folder, tmp_path):
    left = {path: path.read_bytes() for path in folder.glob("raw/*/*")}
    with running_station(tmp_path, start="2026-01-16T00:02:00") as (lab, station):
        before = len(archived(station, "rx"))
        lab.run(40)
    assert all(path.read_bytes().startswith(content) for path, content in left.items())
    assert len(archived(station, "rx")) == before + station.daemon.instruments["rx"].received_bytes > before
    assert station.told("failure") == []
