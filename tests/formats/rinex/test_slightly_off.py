"""RINEX that departs from the format but has one meaning is read, with a warning."""

import numpy as np
import pytest

from refsys.core.errors import DataError
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from support.outside import real
from support.rinex_text import ephemeris, epoch, epoch_2, header, line, navigation_header, orbit


def observations(tmp_path, text):
    (tmp_path / "day").write_text(text)
    return read_observations(tmp_path / "day")


def test_a_miscounted_list_of_types_gives_what_the_right_count_does():
    found, right = (read_observations(real(f"ordinary-files/{name}.obs")) for name in ("count3", "gps"))
    assert len(found) == 80
    np.testing.assert_equal(dict(found.systems["G"].values), dict(right.systems["G"].values))
    assert "counts 3 types of observation and lists 4" in found.warnings[0]


@pytest.mark.parametrize("count", [2, 4])
def test_the_records_decide_between_the_count_and_the_list(tmp_path, count):
    for start, write in (
        (header(types=[f"G    {count} C1C L1C S1C"]), epoch),
        (header(version="2.11", types=[f"     {count}    C1    L1    S1"]), epoch_2),
    ):
        found = observations(tmp_path, start + write(0, ("G01", 2e7, 1e8, 40.0)))
        assert found.systems["G"].values["S1C"].tolist() == [40]
        with pytest.raises(DataError, match=f"lists 3, and the records have up to {count} values"):
            observations(tmp_path, start + write(0, ("G01", *[2e7] * count)))


@pytest.mark.parametrize(
    ("name", "a0", "a1"),
    [("real_trimble_glut.22g", 1.39698386192e-9, 0), ("real_arl_delta_utc.15n", -9.31322574615e-10, -3.5527136788e-15)],
)
def test_real_time_offsets_that_miss_their_columns(name, a0, a1):
    found = read_navigation(real(f"ordinary-files/{name}"))
    assert (found.time_offsets[0].a0, found.time_offsets[0].a1) == (a0, a1)
    assert "not in their columns" in found.warnings[0]


@pytest.mark.parametrize("shift", [-1, 1, 2, 3])
def test_shifted_header_numbers_are_read_in_their_order(tmp_path, shift):
    def read(by):
        rows = [
            ("GPSA", "   1.1176E-08  1.4901E-08 -5.9605E-08 -1.1921E-07", "IONOSPHERIC CORR"),
            ("GPSB", "   9.0112E+04  3.2768E+04 -1.9661E+05 -6.5536E+04", "IONOSPHERIC CORR"),
            ("GPUT", "  9.3132257462E-10 3.552713679E-15 233472 2313", "TIME SYSTEM CORR"),
            ("", "    18", "LEAP SECONDS"),
        ]
        lines = [line(name + " " * by + numbers[max(-by, 0) :], label) for name, numbers, label in rows]
        record = ephemeris("G01 2024 05 06 00 00 00", [*orbit(), 1, 2313, 0, 2, 0, 0, 17, 80000, 4])
        (tmp_path / "nav").write_text(navigation_header(*lines) + record)
        found = read_navigation(tmp_path / "nav")
        return found.ionosphere, found.time_offsets, found.leaps

    assert all(read(0))
    assert read(shift) == read(0)


def test_leap_seconds_that_are_no_whole_number_are_left_out(tmp_path):
    record = ephemeris("G01 2024 05 06 00 00 00", [*orbit(), 1, 2313, 0, 2, 0, 0, 17, 80000, 4])
    (tmp_path / "nav").write_text(navigation_header(line("      .45e+06 -2185     7GPS", "LEAP SECONDS")) + record)
    found = read_navigation(tmp_path / "nav")
    assert (len(found), found.leaps) == (1, ())
    assert "LEAP SECONDS is unreadable" in found.warnings[0]


def test_a_real_file_without_its_last_empty_line_is_whole(tmp_path):
    path = real("ordinary-files/real_rovn_last_blank_line.21o")
    found, whole = read_observations(path), observations(tmp_path, path.read_text() + "\n")
    assert (len(found), whole.warnings) == (6, ())
    assert "taken as empty" in found.warnings[0]
    for system, table in whole.systems.items():
        np.testing.assert_equal(dict(found.systems[system].values), dict(table.values))


def test_an_empty_line_lost_within_the_last_epoch_gives_no_value_to_another_satellite(tmp_path):
    start = header(version="2.11", types=["     6    C1    L1    S1    P2    L2    S2"])
    text = epoch_2(0, ("G01", 2e7, *[None] * 5), ("G02", 3e7, *[1.0] * 5)).replace("\n\n", "\n")
    with pytest.raises(DataError, match="no readable epoch"):
        observations(tmp_path, start + text)


def test_galileo_codes_under_the_letter_p():
    found = read_observations(real("ordinary-files/real_gpstk_p7_p8.16o"))
    assert sum(np.isfinite(values).sum() for values in found.systems["E"].values.values()) == 400
    assert "P7 is no RINEX type for Galileo, and is read as C7X" in found.warnings[0]


def test_values_of_no_known_signal_are_counted(tmp_path):
    start = header(version="2.11", types=["     2    C1    C7"])
    found = observations(tmp_path, start + epoch_2(0, ("G01", 2e7, 2e7), ("G02", 2e7, 2e7), ("G03", 2e7, None)))
    assert "C7 for GPS names no further signal, and was left out (2 times)" in found.warnings[0]
