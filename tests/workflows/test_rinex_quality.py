"""`refsys rinex quality` on a real day, as it is and with known faults put in."""

import functools
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.time import DAY, HOUR, SECOND
from refsys.formats.files import read_bytes
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.rinex.observations import read_observations
from refsys.timing.quality.assess import assess_quality
from refsys.timing.quality.sky import Sky
from support.command import refsys
from support.outside import peer, real
from support.printing import check_printed

OBSERVATIONS = "stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
NAVIGATION = "stations/esbc-2020-177/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"


@functools.cache
def day(system="G", codes=("C1C", "L1C", "S1C", "C2W", "L2W")):
    return read_observations(real(OBSERVATIONS), systems=system, codes=codes), read_navigation(real(NAVIGATION))


def assess(observations):
    start = int(day()[0].times[0])
    return assess_quality(observations, day()[1], observations.site.position, 10.0, (start, start + DAY))


def changed(change):
    """`change` gets copies of GPS's columns, and the table."""
    observations = day()[0]
    table = observations.systems["G"]
    values = {name: column.copy() for name, column in table.values.items()}
    change(values, table)
    return assess(replace(observations, systems={"G": replace(table, values=values)})).systems["G"]


@functools.cache
def directions():
    observations, navigation = day()
    table, found = observations.systems["G"], np.empty((2, len(observations.systems["G"])))
    sky = Sky(navigation, "G", observations.site.position, *observations.times[[0, -1]].tolist())
    for number in np.unique(table.number).tolist():
        found[:, table.number == number] = sky.directions(
            number, observations.times[table.epoch[table.number == number]]
        )
    return found


def mid_pass_rows(table, count):
    """Seeded, each above 15°, of its own satellite, and well within a pass."""
    elevation, rng, rows = directions()[0], np.random.default_rng(1), []
    for number in np.unique(table.number)[:count]:
        rows.append(rng.choice(np.flatnonzero((table.number == number) & (elevation > 15) & (table.epoch % 2860 > 20))))
    return rows


def test_multipath_is_that_of_gnssmultipath():
    """Its version 2.2.0 printed these for the same files and mask."""
    galileo = assess(day("E", None)[0]).systems["E"].signals
    found = [assess(day()[0]).systems["G"].mp2_m, *(one.multipath_m for one in galileo.values())]
    assert found == pytest.approx([0.280, 0.180, 0.273, 0.307, 0.219, 0.157], abs=0.001)


def test_directions_and_strengths_are_those_of_rtklib(tmp_path):
    observations = day()[0]
    write_observations(tmp_path / "a.obs", observations.epochs(np.arange(2880) % 41 == 3), created=0)
    (tmp_path / "a.nav").write_bytes(read_bytes(real(NAVIGATION), []))
    command = [peer("rnx2rtkp"), "-p", "0", "-m", "10", "-y", "2", "-o", "a.pos", "a.obs", "a.nav"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lines = [line.split(",") for line in (tmp_path / "a.pos.stat").read_text().splitlines() if line.startswith("$SAT")]
    table, (elevation, azimuth) = observations.systems["G"], directions()
    times_of_week = (observations.times[table.epoch] // SECOND % 604_800).tolist()
    row_of = {key: row for row, key in enumerate(zip(times_of_week, table.number.tolist(), strict=True))}
    rows = [row_of[round(float(line[2])), int(line[3][1:])] for line in lines]
    their_azimuth, their_elevation = np.array([line[5:7] for line in lines], float).T
    assert len(rows) > 500
    assert np.abs(elevation[rows] - their_elevation).max() < 0.1  # it prints tenths
    assert np.abs(((azimuth[rows] - their_azimuth + 180) % 360 - 180) * np.cos(np.radians(their_elevation))).max() < 0.1
    ours = assess(observations).systems["G"].signals["1C"].strength_by_elevation_dbhz
    for ring in range(2, 14):
        assert ours[ring] == pytest.approx(table.values["S1C"][rows][their_elevation // 5 == ring].mean(), abs=0.7)


@pytest.mark.parametrize("cycles", [(1, 0), (0, -1), (1, 1), (9, 7), (77, 60), (1000, 0)])
def test_slips_that_the_receiver_did_not_flag_are_found_and_spare_the_multipath(cycles):
    def slip(values, table):
        for row in mid_pass_rows(table, 30):
            later = (table.number == table.number[row]) & (table.epoch >= table.epoch[row])
            values["L1C"][later] += cycles[0]
            values["L2W"][later] += cycles[1]

    before, after = changed(lambda *_: None), changed(slip)
    assert (28 if cycles == (9, 7) else 30) <= after.slips - before.slips <= 30
    assert after.flagged_slips == before.flagged_slips
    if cycles != (9, 7):  # only the codes show that one, and a miss adds to the multipath
        assert after.mp1_m == pytest.approx(before.mp1_m, abs=0.02)


def test_a_clock_jump_of_the_codes_and_a_wild_code_are_no_slips():
    def disturb(values, table):
        for code in ("C1C", "C2W"):
            values[code] += 299_792.458 * (table.epoch // 500)
        values["C1C"][mid_pass_rows(table, 10)] += 300

    before, after = changed(lambda *_: None), changed(disturb)
    assert (after.slips, after.mp1_m) == (before.slips, pytest.approx(before.mp1_m, abs=0.001))


def test_one_frequency_shows_large_slips_and_no_multipath():
    def slip(values, table):
        del values["C2W"], values["L2W"]
        row = mid_pass_rows(table, 1)[0]
        values["L1C"][(table.number == table.number[row]) & (table.epoch >= table.epoch[row])] += 50

    after = changed(slip)
    assert (after.slips, after.mp1_m) == (1, None)


def test_a_wall_shows_in_the_sky_and_an_outage_does_not():
    observations, (elevation, azimuth) = day()[0], directions()
    hidden = (azimuth // 30 == 3) & (elevation < 40)
    walled = replace(observations, systems={"G": observations.systems["G"].rows(~hidden)})
    quality = assess(walled)
    assert quality.sky_percent == pytest.approx(100 - 100 * hidden[elevation >= 10].mean(), abs=0.05)
    assert quality.sky.expected[:8, 9:12].sum() > 1000
    assert not quality.sky.observed[:8, 9:12].any()
    quality = assess(observations.between(0, observations.times[0] + 18 * HOUR))
    assert (quality.epochs_percent, quality.sky_percent) == (75, pytest.approx(100, abs=0.05))
    assert quality.systems["G"].completeness_percent == pytest.approx(75, abs=1.5)


def test_the_command_holds_a_daily_file_to_its_day_and_keeps_names_as_text(tmp_path):
    observations = day()[0].epochs((np.arange(2880) < 240) & (np.arange(2880) // 10 != 5))
    observations = replace(observations, site=replace(observations.site, marker="<b>x</b>"))
    for name in ("esbc1770.20o", "part.rnx"):
        write_observations(tmp_path / name, observations, created=0)
    daily = refsys(
        "rinex",
        "quality",
        tmp_path / "esbc1770.20o",
        "--nav",
        real(NAVIGATION),
        "--json",
        "--report",
        tmp_path / "q.html",
    ).json
    assert daily["gaps"] == [
        {"start": "2020-06-25T00:25:00", "epochs": 10},
        {"start": "2020-06-25T02:00:00", "epochs": 2640},
    ]
    page = (tmp_path / "q.html").read_text()
    assert (page.count("<svg"), "<b>" in page, "&lt;b&gt;x" in page) == (3, False, True)
    check_printed(tmp_path / "q.html")
    part = refsys("rinex", "quality", tmp_path / "part.rnx")
    assert "230 of 240" in part.stdout
    assert "no navigation file" in part.stderr
