import gzip
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.time import DAY, HOUR, SECOND, from_calendar
from refsys.formats.products.antex import read_antex
from refsys.formats.products.biases import read_biases
from refsys.formats.products.blq import read_blq
from refsys.formats.products.clock import ClockFile, Clocks, read_clock, write_clock
from refsys.formats.products.erp import installed_pole, read_erp
from refsys.formats.products.ionex import read_ionex
from refsys.formats.products.sp3 import read_sp3, write_sp3
from refsys.gnss.geodesy import Geodetic
from refsys.gnss.precise.antennas import receiver_antenna, satellite_antennas
from refsys.gnss.precise.biases import bias_against_clock
from support.outside import real

EUROPE = "stations/brus-cagz-2011-283/"
DAY_283 = from_calendar(2011, 10, 10)
READERS = {
    "products-variety/COD20352.CLK": lambda path, warnings: warnings.extend(read_clock(path).warnings),
    EUROPE + "igs08_1648_cut.atx.gz": read_antex,
    EUROPE + "FES2004_cut.BLQ": read_blq,
    EUROPE + "igs16577.erp": read_erp,
    EUROPE + "P1C11110.DCB": read_biases,
    "products-variety/COD0MGXFIN_20240900000_01D_01D_OSB.BIA.gz": read_biases,
    EUROPE + "igsg2830.11i.gz": lambda path, warnings: read_ionex([path], warnings),
}


def content(name):
    data = real(name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def test_clocks_of_satellites_and_stations():
    file = read_clock(real(EUROPE + "igs16571.clk.gz"))
    times, offsets = file.stations.of("BRUS")
    assert (times[1], offsets[1]) == (DAY_283 + 300 * SECOND, pytest.approx(611.8547e-9, abs=1e-13))
    assert file.satellites.of("G01")[1][0] == 1.284230025809e-05
    assert file.positions["BRUS"] == (4027893.657, 307045.945, 4919475.187)
    assert (file.frame, file.antenna_model, file.warnings) == ("IGS08", "igs08_1657.atx", ())
    assert {name[0] for name in read_clock(real("products-variety/COD20352.CLK"), systems="R").satellites.names} == {
        "R"
    }


@pytest.mark.parametrize("station", ["PTBB", "PTBB00DEU"])
def test_written_clocks_read_back(station, tmp_path):
    times = DAY_283 + np.array([0, 30_500_000_000])
    satellites = Clocks(times, ("E11", "G01"), np.array([[-1.234567890123e-4, np.nan], [2e-9, 3e-3]]))
    stations = Clocks(times, (station,), np.array([[5e-9], [-6e-9]]), np.array([[1e-11], [2e-11]]))
    written = ClockFile(
        satellites, stations, {station: (-3844060.001, 709661.3, -5023129.5)}, "IGS20", station, "a.atx"
    )
    write_clock(tmp_path / "a.clk", written, agency="Lab\nEND", comments=["x" * 70])
    read = read_clock(tmp_path / "a.clk")
    assert (read.centre, "".join(read.comments)) == ("LAB", "x" * 70)
    bare = replace(read, satellites=None, stations=None, centre="", comments=())
    assert bare == replace(written, satellites=None, stations=None)
    assert np.array_equal(read.satellites.offsets, satellites.offsets, equal_nan=True)
    assert np.array_equal(read.stations.sigmas, stations.sigmas)
    assert np.array_equal(read.stations.times, times)


def test_written_clock_records_have_the_columns_of_the_igs(tmp_path):
    write_clock(tmp_path / "a.clk", read_clock(real(EUROPE + "igs16571.clk.gz")))
    ours, theirs = (
        {line.rstrip() for line in text.upper().split(b"\n") if line.startswith((b"AS ", b"AR "))}
        for text in ((tmp_path / "a.clk").read_bytes(), content(EUROPE + "igs16571.clk.gz"))
    )
    assert ours == theirs


def test_a_cut_clock_is_never_read_as_another_number(tmp_path):
    text = content("products-variety/COD20352.CLK")
    (tmp_path / "a.clk").write_bytes(text[: text.index(b"-0.141648778557E-03") + 18])
    file = read_clock(tmp_path / "a.clk")
    assert not file.satellites.names
    assert f"line {text[: text.index(b'AS G01')].count(10) + 1}: unreadable" in file.warnings[0]


def test_written_orbits_read_back(tmp_path):
    orbits = read_sp3(real(EUROPE + "igs16571.sp3.gz"))
    orbits.manoeuvres[5, 2] = True
    write_sp3(tmp_path / "a.sp3", orbits)
    read = read_sp3(tmp_path / "a.sp3")
    for name in ("times", "positions", "clocks", "manoeuvres"):
        assert np.array_equal(getattr(read, name), getattr(orbits, name), equal_nan=True)
    assert (tmp_path / "a.sp3").read_bytes().split(b"\n")[1:4] == content(EUROPE + "igs16571.sp3.gz").split(b"\n")[1:4]


def test_antennas():
    warnings = []
    antennas = read_antex(real(EUROPE + "igs08_1648_cut.atx.gz"), warnings)
    instants = np.array([from_calendar(2005, 1, 1), from_calendar(2008, 10, 20), DAY_283])
    found = [(one.model, then.tolist()) for one, then in satellite_antennas(antennas, "G01", instants)]
    assert found == [("BLOCK IIA", [True, False, False]), ("BLOCK IIF", [False, False, True])]
    assert antennas[0].centres["G1"].offset == pytest.approx([0.279, 0, 2.3808])
    assert antennas[0].centres["G1"].variation(np.radians([0.5, 30]), 0)[0] == pytest.approx(-0.85e-3)
    antenna = receiver_antenna(antennas, "ash701945b_m scit")
    assert (antenna.model, antenna.nearest_band("E", "5"), warnings) == ("ASH701945B_M    NONE", "G2", [])
    centre = antenna.centres["G1"]
    assert centre.variation(np.radians([62.5]), np.radians([-2.5])) == pytest.approx(centre.pattern[-2:, 12:14].mean())
    assert receiver_antenna(antennas, "TRM59800.00     NONE") is None


def test_the_pole_of_the_igs_is_that_of_the_iers():
    igs, iers = read_erp(real(EUROPE + "igs16577.erp"), []), installed_pole(55843, 55849)
    assert igs.times[1] == DAY_283 + DAY // 2
    assert np.interp(igs.times, iers.times, iers.x_arcsec) == pytest.approx(igs.x_arcsec, abs=2e-4)
    assert np.interp(igs.times, iers.times, iers.y_arcsec) == pytest.approx(igs.y_arcsec, abs=2e-4)
    assert not len(installed_pole(90_000, 90_001).times)


def test_ocean_loading():
    brus, cagz = read_blq(real(EUROPE + "FES2004_cut.BLQ"), [])
    assert (brus.station, brus.amplitudes[1, 0], cagz.phase_lags[2, -1]) == ("BRUS", 0.00247, np.radians(-160.0))
    assert np.degrees(cagz.place) == pytest.approx([39.1359, 8.9728])


def test_the_three_kinds_of_bias_have_one_sign():
    def c1_less_p1_ns(name, day):
        combined = bias_against_clock(read_biases(real(name), []), "G02", ["C1C", "C2W"], day)
        return None if combined is None else combined * 1e9 / 2.545728

    dcb = "stations/algo-hers-2018-001/P1C11801.DCB"
    dsb = "products-variety/CAS0MGXRAP_20182900000_01D_01D_DCB.BSX.gz"
    osb = "products-variety/COD0MGXFIN_20240900000_01D_01D_OSB.BIA.gz"
    assert c1_less_p1_ns(dsb, from_calendar(2018, 10, 17, 12)) == pytest.approx(1.224)
    assert c1_less_p1_ns(osb, from_calendar(2024, 3, 30, 12)) == pytest.approx(-9.8673 + 11.7122)
    assert c1_less_p1_ns(dcb, from_calendar(2018, 1, 31, 12)) == pytest.approx(1.224, abs=0.3)
    assert c1_less_p1_ns(dcb, from_calendar(2018, 2, 1, 12)) is None
    l2c = bias_against_clock(read_biases(real(osb), []), "G03", ["C1C", "C2L"], from_calendar(2024, 3, 30, 12))
    assert l2c * 1e9 == pytest.approx(2.545728 * (6.6785 - 7.4649) - 1.545728 * (13.0067 - 12.2943))


def test_ionosphere_maps():
    maps = read_ionex([real(EUROPE + "igsg2830.11i.gz")], [])
    assert maps.tecu.shape == (13, 71, 73)
    times = maps.times[0] + np.array([0, -HOUR])
    zenith = maps.delay(
        Geodetic(np.radians(85), np.radians(-172.5), 0), np.full(2, np.pi / 2), np.zeros(2), times, 1575.42e6
    )
    assert zenith[0] == pytest.approx(14.45 * 0.1624, rel=1e-3)
    assert np.isnan(zenith[1])


@pytest.mark.parametrize("name", READERS)
def test_other_files_and_damaged_ones_give_an_error_or_a_warning(name, tmp_path):
    whole, path, random = content(name), tmp_path / "file", np.random.default_rng(1)
    warnings = []
    path.write_bytes(b"\xef\xbb\xbf" + whole.replace(b"\n", b"  \r\n"))
    READERS[name](path, warnings)
    assert not warnings
    path.write_bytes(content(EUROPE + "igs16571.sp3.gz")[:3000])
    with pytest.raises(DataError, match="file"):
        READERS[name](path, warnings)
    for _ in range(25):
        damaged = np.frombuffer(whole[: random.integers(50, min(len(whole), 120_000))], np.uint8).copy()
        damaged[random.integers(0, len(damaged), 12)] = random.choice(list(b"09-. \nX"), 12)
        path.write_bytes(damaged.tobytes())
        try:
            READERS[name](path, warnings)
        except DataError as error:
            warnings.append(str(error))
    assert warnings
    assert all(str(path) in warning for warning in warnings)
