"""Real captures against RTKLIB's RINEX, and RTKLIB's convbin against the emulators."""

import subprocess

import numpy as np
import pytest

from refsys.core.constants import SPEED_OF_LIGHT
from refsys.core.time import SECOND
from refsys.emulators.sky.sky import Sky
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from support.command import refsys
from support.geodetic import decode, differences, emulated_stream, unequal_fields, without_shifts
from support.outside import peer, real

JAVAD = "greis/javad_2011.jps"
IN_ASIA = (-2_279_829.0, 5_004_706.5, 3_219_777.4)  # every system is in view
# RTKLIB writes the fit flag for the interval, or inverts it, and omits SBAS's IODN.
RTKLIB_FAULTS = {("G", "fit_interval"), ("J", "fit_interval"), ("S", "iode")}


def converted(capture, folder, *options):
    refsys("rinex", "convert", capture, "--out", folder, *options)
    navigation = [read_navigation(path) for path in folder.glob("*N.rnx")]
    return read_observations(next(folder.glob("*O.rnx"))), *navigation


def reference(name, kind):
    return real(f"captures/reference/{name.partition('.')[0]}.convbin.{kind}.gz")


@pytest.mark.parametrize(
    ("name", "values", "ephemerides"),
    [
        ("novatel/oem729_nav_43s.nov", 24_000, 55),
        ("novatel/oemv_2009.gps", 5000, 14),
        ("novatel/oem_once_each.gps", 190, 0),
        (JAVAD, 25_000, 46),
    ],
)
def test_every_value_of_rtklib_is_ours_to_the_last_digit(name, values, ephemerides, tmp_path):
    ours, navigation = converted(real(f"captures/{name}"), tmp_path)
    theirs = read_observations(reference(name, "obs"))
    found = without_shifts(differences(ours, theirs), tmp_path)
    assert sum(map(len, found.values())) > values
    assert np.array_equal(ours.times, theirs.times)
    assert ours.glonass_channels.items() <= theirs.glonass_channels.items()
    assert {key for key, each in found.items() if each.any()} == (
        {("S", "C1C"), ("S", "L1C")} if name == JAVAD else set()
    )
    if ephemerides:
        theirs = read_navigation(reference(name, "nav"))
        assert len(theirs) == ephemerides
        assert unequal_fields(navigation, theirs) <= RTKLIB_FAULTS


def test_where_we_differ_on_old_javad_firmware_the_orbits_bear_us_out(tmp_path):
    ours, navigation = converted(real(f"captures/{JAVAD}"), tmp_path)
    found = differences(ours, read_observations(reference(JAVAD, "obs")))
    assert found["S", "C1C"] == pytest.approx(-0.010 * SPEED_OF_LIGHT, abs=0.0011)
    assert found["S", "L1C"] == pytest.approx(-0.010 * 1575.42e6, abs=0.0011)
    clock_m = decode("javad", real(f"captures/{JAVAD}").read_bytes()).clock_solutions[0].offset_s * SPEED_OF_LIGHT
    sbas = ours.systems["S"]
    for number, range_m in zip(sbas.number[:2], sbas.values["C1C"][:2], strict=True):
        orbits = navigation.state_vectors
        orbit = orbits[(orbits["system"] == "S") & (orbits["number"] == number)][-1]
        assert abs(range_m - clock_m - np.linalg.norm(orbit["position"] - ours.site.position)) < 100


def test_a_javad_capture_without_a_date_needs_one(tmp_path):
    capture = real("captures/greis/greis_raw_2min.log")
    assert "--date" in refsys("rinex", "convert", capture, "--out", tmp_path, status=1).stderr
    (ours,) = converted(capture, tmp_path, "--date", "2018-11-10")
    assert (len(ours), set(ours.systems)) == (119, set("GES"))
    gps = ours.systems["G"]
    rows = np.flatnonzero(gps.number == 16)
    for code, hertz in (("1C", 1575.42e6), ("2W", 1227.6e6)):
        rate = np.diff(gps.values[f"L{code}"][rows])
        assert np.abs(rate + gps.values[f"D{code}"][rows][1:]).mean() < 1.0
        assert np.abs(rate * SPEED_OF_LIGHT / hertz - np.diff(gps.values[f"C{code}"][rows])).mean() < 2.0


@pytest.mark.parametrize(
    ("model", "name", "commands"),
    [
        ("oem7", "nov", b""),
        ("oem7", "nov", b"UNLOG RANGEB\r\nLOG RANGECMPB ONTIME 1\r\n"),
        ("javad", "javad", b""),
    ],
    ids=["RANGE", "RANGECMP", "GREIS"],
)
def test_convbin_reads_the_emulator_as_we_do_and_finds_its_antenna(model, name, commands, tmp_path):
    data, truth = emulated_stream(model, 70, commands, {"antennas": {"east": {"position": IN_ASIA}}}, antenna="east")
    (tmp_path / "log.raw").write_bytes(data)
    (tmp_path / "spp.conf").write_text("pos1-navsys=13\npos1-ionoopt=dual-freq\npos1-tropopt=saas\nout-solformat=xyz\n")
    for command in (
        [peer("convbin"), "-r", name, "-v", "3.04", "-od", "-os", "-oi", "log.raw"],
        [peer("rnx2rtkp"), "-k", "spp.conf", "-p", "0", "-o", "log.pos", "log.obs", "log.nav"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    positions = np.loadtxt(tmp_path / "log.pos", comments="%", usecols=(2, 3, 4))
    assert len(positions) >= 65
    assert np.linalg.norm(positions.mean(axis=0) - IN_ASIA) < 2.0

    ours, navigation = converted(tmp_path / "log.raw", tmp_path / "ours")
    # RTKLIB calls Javad's NavIC signal 5X, where the RINEX of Javad stations has 5A.
    text = (tmp_path / "log.obs").read_text().replace("I    4 C5X L5X D5X S5X", "I    4 C5A L5A D5A S5A")
    (tmp_path / "log.obs").write_text(text)
    theirs = read_observations(tmp_path / "log.obs")
    assert set(theirs.systems) == set("GRECJIS")
    found = without_shifts(differences(ours, theirs), tmp_path / "ours")
    assert not [key for key, each in found.items() if key[1][0] != "S" and each.any()]
    sent = truth.shared(Sky).navigation(truth.start - SECOND, truth.start + 70 * SECOND)
    theirs = read_navigation(tmp_path / "log.nav")
    assert {*theirs.kepler["system"], *theirs.state_vectors["system"]} >= set("GRECJI")
    # Javad sends some terms in single precision. RTKLIB gives F/NAV the group delay of I/NAV too.
    # Neither receiver tells the signal that brought I/NAV, and NavIC has no IODC.
    faults = {("E", "tgd2"), *RTKLIB_FAULTS}
    if model == "javad":
        faults.add(("C", "toc"))  # it takes toe as BeiDou time, and the equal toc as GPS time
    for read, excused in ((navigation, set()), (theirs, faults)):
        unequal = unequal_fields(sent, read, tolerance=2e-7) - {("E", "sources"), ("I", "iodc")} - excused
        assert {pair for pair in unequal if pair[1] != "transmitted"} == set()
    assert {*navigation.kepler["system"], *navigation.state_vectors["system"]} == set("GRECJIS")
