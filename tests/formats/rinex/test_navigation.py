import random
from dataclasses import replace

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.core.navigation import IonosphereModel, LeapAnnouncement, TimeOffset
from refsys.core.time import DAY, HOUR, SECOND, WEEK, from_calendar
from refsys.formats.rinex._text import documents
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.navigation_writer import write_navigation
from support.outside import real
from support.rinex_text import ephemeris, header, line, navigation_header, orbit

MONDAY = from_calendar(2024, 5, 6)
SUNDAY = from_calendar(2024, 5, 5)
GPS = ephemeris("G01 2024 05 06 00 00 00", [*orbit(), 1, 2313, 0, 2.0, 0, 5e-9, 17, 80000, 4])
GLONASS = [1e-5, 1e-12, 86370, 1e4, -1.0, 1e-9, 0, 2e4, 0.5, 0.0, -7, 5e3, 3.0, 0.0, 2]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "file").write_bytes(text.encode())
        return read_navigation(tmp_path / "file")

    return read


def galileo(spare=None, sources=258):
    values = [*orbit(toe=0.0), sources, 2313, spare, 3.12, 0, -1e-9, -2e-9, -600, spare, spare, spare]
    return ephemeris("E05 2024 05 05 00 00 00", values)


def test_every_spelling_of_a_galileo_record_with_toe_zero_gives_the_same(read):
    spellings = [
        galileo(0.0),
        galileo().replace("E+", "D+").replace("E-", "D-"),
        galileo().replace("E+", "e+").replace("E-", "d-"),
        galileo().replace("\n", "      \r\n"),
        galileo().replace("3.120000000000E+00", " .312000000000D+01").replace("E05 2024 05 05 00", "E 5 2024  5  5  0"),
        galileo().replace("-1.000000000000E-09", "-1.00000000000E-009"),
    ]
    (record,) = expected = read(navigation_header() + galileo()).kepler
    assert (record["toe"], record["transmitted"], record["message"]) == (SUNDAY, SUNDAY - 600 * SECOND, "FNAV")
    assert (record["accuracy"], record["health"], record["tgd"], record["tgd2"]) == (3.12, 0, -1e-9, -2e-9)
    for text in spellings:
        assert read(navigation_header() + text).kepler.tolist() == expected.tolist()


def test_numbers_are_those_that_float_gives(read):
    draw = random.Random(3)
    clocks = [float(f"{draw.uniform(-9, 9) * 10.0 ** draw.randint(-30, 20):.12E}") for _ in range(500)]
    text = "".join(GPS.replace(" 1.000000000000E-04", f"{clock:19.12E}") for clock in clocks)
    assert read(navigation_header() + text).kepler["af0"].tolist() == sorted(clocks)


@pytest.mark.parametrize(
    ("sources", "message"), [(517, "INAV"), (513, "INAV"), (1, "INAV"), (2, "FNAV"), (256, "FNAV")]
)
def test_galileo_message_follows_from_its_sources(read, sources, message):
    assert read(navigation_header() + galileo(sources=sources)).kepler["message"][0] == message


@pytest.mark.parametrize("week", [2312, 2313, 265])
def test_the_week_of_toe_is_settled_against_toc(read, week):
    text = ephemeris("G01 2024 05 04 23 59 44", [*orbit(toe=0.0), 1, week, 0, 2.0, 0, 0.0, 17, 0.9999e9])
    (record,) = read(navigation_header() + text).kepler
    assert (record["toc"], record["toe"], record["transmitted"]) == (SUNDAY - 16 * SECOND, SUNDAY, SUNDAY)


def test_beidou_times_move_to_the_gps_scale(read):
    values = [*orbit(), None, 957, None, 2.0, 0, 1e-9, 2e-9, 86418, 3]
    found = read(navigation_header() + "".join(ephemeris(f"C{n} 2024 05 06 00 00 00", values) for n in (20, 59))).kepler
    assert found["message"].tolist() == ["D1", "D2"]
    assert found[["toc", "toe", "transmitted"]][0].tolist() == tuple(MONDAY + s * SECOND for s in (14, 14, 32))


def test_glonass_is_the_same_in_every_version(read):
    start = "R07 2024 05 06 00 15 00"
    texts = [
        navigation_header() + ephemeris(start, GLONASS),
        navigation_header(version="3.05") + ephemeris(start, [*GLONASS, None, 0.999999999999e9, 15, None]),
        navigation_header(version="4.00") + "> EPH R07 FDMA\n" + ephemeris(start, [*GLONASS, 0, 0, 0, 0]),
        navigation_header(version="2.11", file_type="G: GLONASS NAV DATA")
        + ephemeris(" 7 24  5  6  0 15  0.0", [249 if value == -7 else value for value in GLONASS], indent=3),
    ]
    for text in texts:
        (record,) = read(text).state_vectors
        assert (record["toe"], record["transmitted"]) == (MONDAY + 918 * SECOND, MONDAY - 12 * SECOND)
        assert (record["number"], record["channel"], record["af0"]) == (7, -7, 1e-5)
        assert record["position"].tolist() == [1e7, 2e7, 5e6]


@pytest.mark.parametrize(("field", "channel"), [(0, 0), (None, 99)])
def test_glonass_channel_zero_is_not_an_unknown_one(read, field, channel):
    text = ephemeris("R07 2024 05 06 00 15 00", [field if value == -7 else value for value in GLONASS])
    assert read(navigation_header() + text).state_vectors["channel"].tolist() == [channel]


def test_header_corrections(read):
    found = read(
        navigation_header(
            line("GPSA   1.1176D-08 -7.4506D-09 -5.9605D-08  1.1921D-07", "IONOSPHERIC CORR"),
            line("GPSB   1.1674E+05 -2.2938E+05 -1.3107E+05  1.0486E+06", "IONOSPHERIC CORR"),
            line("GAL    0.0000E+00  0.0000E+00  0.0000E+00", "IONOSPHERIC CORR"),
            line("GPGA  2.2118911147E-09-8.881784197E-15   3600    9", "TIME SYSTEM CORR"),
            line("BDUT -1.8626451492E-09 0.000000000E+00      0  957", "TIME SYSTEM CORR"),
            line("    18    19  2320     1", "LEAP SECONDS"),
        )
        + GPS
    )
    (model,) = found.ionosphere
    assert (model.system, model.time, model.coefficients[1], model.coefficients[7]) == (
        "G",
        MONDAY,
        -7.4506e-9,
        1.0486e6,
    )
    assert found.time_offsets == (
        TimeOffset("BDUT", -1.8626451492e-9, 0.0, SUNDAY + 14 * SECOND),
        TimeOffset("GAGP", 2.2118911147e-9, -8.881784197e-15, 2313 * WEEK + HOUR),
    )
    assert found.leaps == (LeapAnnouncement(18, 19, 44244 + 7 * 2320 + 1),)


def test_version_4_reads_corrections_and_counts_what_it_skips(read):
    text = (
        f"> EPH C01 CNV3\n{GPS}     1.0\n> EPH G01 LNAV\n{GPS}> ION E04 IFNV\n"
        + ephemeris("    2024 05 06 00 11 04", [91.75, -0.2, 0.005, 0])
        + "> STO G14 LNAV\n    2024 05 06 01 00 00 GPUT\n"
        + "     7.926600000000e+04 1.862645149231e-09 7.105427357601e-15\n"
    )
    found = read(navigation_header(version="4.00") + text)
    assert (len(found), found.ionosphere[0].coefficients) == (1, (91.75, -0.2, 0.005))
    assert found.time_offsets == (TimeOffset("GPUT", 1.862645149231e-9, 7.105427357601e-15, MONDAY + HOUR, "G14"),)
    assert found.warnings[0].endswith("skipped: 1 EPH C CNV3.")


def test_a_record_that_lost_a_line_is_left_out_and_the_rest_kept(read):
    lines = GPS.splitlines(keepends=True)
    found = read(navigation_header() + "".join(lines[:3] + lines[4:]) + galileo())
    assert found.kepler["system"].tolist() == ["E"]
    assert "line 3: a record is damaged" in found.warnings[0]


def test_a_file_cut_anywhere_gives_only_true_values(read):
    text = navigation_header() + galileo() + GPS
    whole = read(text).kepler
    for end in range(len(text) - 130, len(text)):
        found = read(text[:end]).kepler
        assert all(np.array_equal(found[name], whole[name][: len(found)]) for name in ("toe", "iodc", "tgd"))
        assert set(found["transmitted"]) <= {*whole["transmitted"], MONDAY}


def test_an_oversized_file_is_refused(read, monkeypatch):
    monkeypatch.setitem(documents.SIZE_LIMITS, "navigation", 1 << 20)
    with pytest.raises(DataError, match="limit of 1 MiB"):
        read(navigation_header() + GPS * 2000)


def test_files_joined_end_to_end_give_each_ephemeris_once(read):
    found = read(navigation_header() + GPS + navigation_header() + GPS + galileo())
    assert (len(found), found.warnings) == (2, ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(), "a RINEX observation file, not a RINEX navigation file"),
        (navigation_header(), "no readable ephemeris"),
    ],
    ids=["observations", "header only"],
)
def test_a_wrong_file_gets_one_sentence(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


@pytest.mark.parametrize("version", ["3.04", "4.00"])
def test_random_damage_gives_a_sound_result_or_a_sentence(read, version):
    records = {"G01 LNAV": GPS, "E05 FNAV": galileo(), "R07 FDMA": ephemeris("R07 2024 05 06 00 15 00", GLONASS)}
    text = navigation_header(
        line("GPUT  2.2118911147E-09-8.881784197E-15   3600 2313", "TIME SYSTEM CORR"), version=version
    )
    text += "".join(f"> EPH {name}\n" * (version == "4.00") + record for name, record in records.items())
    draw = random.Random(4)
    opened = 0
    for _ in range(200):
        damaged = list(text)
        for _ in range(draw.randint(1, 4)):
            at = draw.randrange(len(damaged))
            damaged[at : at + draw.choice([0, 1, 1, 30])] = draw.choice(" \n\0é>+-.09E")
        try:
            found = read("".join(damaged))
        except DataError:
            continue
        opened += 1
        assert np.isfinite(found.kepler["sqrt_a"]).all()
    assert opened > 100


def test_the_hourly_beidou_models_of_a_real_merged_file_are_dated_and_its_nonsense_is_left_out(tmp_path):
    found = read_navigation(real("broadcast-nav-history/BRDC00WRD_R_20252380000_01D_MN.rnx.gz"))
    alpha0 = {model.time % DAY // HOUR: model.coefficients[0] for model in found.ionosphere if model.system == "C"}
    assert (alpha0[0], alpha0[3], alpha0[6], alpha0[7]) == (2.7008e-08, 2.5146e-08, 2.9802e-08, 2.4214e-08)
    assert alpha0.keys().isdisjoint({5, 23})  # these have 2.3e-41
    assert max(abs(model.coefficients[1]) for model in found.ionosphere if model.system == "C") < 1e-6
    write_navigation(tmp_path / "a", found, created=MONDAY, systems="C")
    assert "BDSA   2.7008E-08  2.0862E-07 -1.6689E-06  2.4438E-06 I " in (tmp_path / "a").read_text()


def test_galileo_records_of_version_3_under_a_header_of_2_12_as_rtklib_writes_them(read):
    title = line("     2.12           N: GNSS NAV DATA    E: Galileo", "RINEX VERSION / TYPE")
    navigation = read(title + line("", "END OF HEADER") + galileo())
    assert (navigation.kepler[["system", "number", "toc"]].tolist(), navigation.warnings) == ([("E", 5, SUNDAY)], ())


def test_the_header_names_the_satellite_of_a_beidou_model_and_no_week_for_glonass(tmp_path):
    model = IonosphereModel(
        "C", (2.7008e-08, 0.0, 0.0, 0.0, 102400.0, 0.0, 0.0, 0.0), MONDAY + 2 * HOUR + 60 * 10**9, 5
    )
    offsets = (TimeOffset("GLUT", 1e-9, 0.0, MONDAY, "R10"), TimeOffset("GPUT", 1e-9, 0.0, MONDAY, "G10"))
    found = read_navigation(real("broadcast-nav-history/BRDC00WRD_R_20252380000_01D_MN.rnx.gz"))
    found = replace(
        found, kepler=found.kepler[found.kepler["system"] == "C"][:1], state_vectors=found.state_vectors[:1]
    )
    write_navigation(tmp_path / "a", replace(found, ionosphere=(model,), time_offsets=offsets), created=MONDAY)
    lines = {line[:4]: line for line in (tmp_path / "a").read_text().splitlines()}
    assert lines["BDSA"][53:58] == lines["BDSB"][53:58] == " C 05"
    assert (lines["GLUT"][38:50].split(), lines["GPUT"][38:45].strip()) == (["0", "0"], "86400")
    assert read_navigation(tmp_path / "a").ionosphere[0].number == 5
