import contextlib
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refsys.core.errors import DataError, RefsysError
from refsys.workflows.samples import read_samples

VALUES = [1.5e-9, -2.25e-9, 3e-9]


def read(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "log")).write_bytes(text.encode())
        return read_samples(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        "1.5e-9\n-2.25e-9\n3e-9",
        "Maser 2 against GPS\n2024\n\nphase\n1.5D-9\n\n−2.25E-009 \n3.0e-9\n",
        "1,5E-09\n-2,25E-09\n3,0E-09\n",
        '"1,5E-09"\n"-2,25E-09"\n"3E-09"\n',
        "Phase (ns)\n1.5\n-2.25\n3\n",
        "# TAPR TICC\n0.0000000015 TI(A->B)\n-0.00000000225 TI(A->B)\n0.000000003 TI(A->B)\n",
    ],
)
def test_one_value_a_line(text):
    samples = read(text)
    assert samples.times is None
    np.testing.assert_allclose(samples.in_seconds(None, Path()), VALUES, rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5e-9\n30   -2.25e-9\n 60\t3e-9\n",
        "t,x\n0,1.5e-9,\n30, -2.25e-9,\n,,\n60,3e-9,\n",
        "sep=;\nZeit;Phase [ns]\n0;1,5\n30;-2,25\n60;3\n",
        "0,0\t1,5e-9\n30,0\t-2,25e-9\n60,0\t3e-9\n",
        "0 1,5e-9\n30 -2,25e-9\n60 3e-9\n",
        "time_s,offset_ps\n0,1500\n30,-2250\n60,3000\n",
        "phase_ns,time_s\n1.5,0\n-2.25,30\n3,60\n",
        "phase_ns,date\n1.5,2024-03-10 00:00:00\n-2.25,2024-03-10 00:00:30\n3,2024-03-10 00:01:00\n",
        "time,phase,remark\ns,ns,\n0,1.5,new cable\n30,-2.25,\n60,3,\n",
        "time_s,phase_ns\n,-\n0,1.5\n30,-2.25\n30,-2.25\n60,3\n",
        "60 3e-9\n30 -2.25e-9\n0 1.5e-9\n",
        "# MJD x\n60000.99965278 1.5e-9\n60001.0 -2.25e-9\n60001.00034722 3e-9\n",
        "gps_week,gps_tow_s,clock_ns,sigma_ns\n2000,604770,1.5,0.1\n2001,0,-2.25,0.1\n2001,30,3,0.1\n",
        "2024-01-31T23:59:30Z,1.5e-9\n2024-02-01T01:00:00+01:00,-2.25e-9\n2024-02-01 00:00:30.0,3e-9\n",
        "31.01.2024 23:59:30;1,5e-9\n01.02.2024 00:00;-2,25e-9\n1.2.2024 0:00:30;3e-9\n",
        "1/31/2024 11:59:30 PM 1.5e-9\n2/1/2024 12:00:00 AM -2.25e-9\n2/1/2024 12:00:30 AM 3e-9\n",
        "31 Jan 2024 23:59:30\t1.5e-9\n1 Feb 2024 00:00:00\t-2.25e-9\n01-Feb-2024 00:00:30\t3e-9\n",
        "23:59:30  +1.5E-009\n00:00:00  -2.25E-009\n00:00:30  +3.0E-009\n",
    ],
)
def test_time_and_value(text):
    samples = read(text)
    assert np.diff(samples.times).tolist() == [30 * 10**9] * 2
    np.testing.assert_allclose(samples.in_seconds(None, Path()), VALUES, rtol=1e-12)


def test_time_stamps_of_two_channels_lose_no_picosecond():
    samples = read(
        "1000000.000000000001 chA\n1000000.000000000011 chB\n1000001.000000000001 chA\n"
        "1000001.999999999999 chB\n1000002.000000000002 chA\n"
    )
    assert samples.values.tolist() == [10e-12, -3e-12]
    assert np.diff(samples.times).tolist() == [2 * 10**9]


def test_time_outs_and_empty_cells_are_gaps():
    assert np.isnan(read("0,1.0\n1,+9.91E+037\n2,\n3,#N/A\n4,2.0\n").values).tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.0\n2.0\n3.O\n4.0\n", "line 3: '3.O' is not a number"),
        ("1.O\n2.0\n3.0\n4.0\n", "line 1"),
        ("t,x\n0,1.O\n1,2.0\n2,3.0\n", "line 2"),
        ("0 1.0\n1 2.0\n2\n3 1.0\n", "line 3: it has 1 columns"),
        ("0 1 2\n1 2 3\n", "choose one with --column"),
        ("0 1.0\n2 2.0\n1 3.0\n", "sample 3 is earlier"),
        ("0;1,234\n1;1.234\n", "line 2: .* another decimal mark"),
        ("01/02/2024 10:00,1.0\n01/02/2024 10:01,2.0\n", "day/month or month/day"),
        ("60000.1 1\n60000.2 2\n60000.3 3\n", "look like MJD"),
        ("1,5\n2,25\n7,1\n", "one number or two"),
        ("t,x_ns\n0,OVLD\n1,2.0\n2,3.0\n", "line 2"),
        ("1.0\n#DIV/0!\n3.0\n4.0\n", "line 2: '#DIV/0!' is not a number"),
        ("mjd,x\n#REF!,1.5\n60001,2.0\n60002,3.0\n", "line 2"),
        ("mjd,x\n60000.5,\n60001.5,\n", "times but no values"),
        ("Dear colleague,\nthe data follow.\n", "not a series"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


@pytest.mark.parametrize("text", ["1\n#N/A\n#Start!\n3\n", "1\n#NV\n3\n", "0 1\n1 #N/A\n2 3 # warm\n"])
def test_a_spreadsheets_gap_is_no_remark_and_keeps_its_place(text):
    np.testing.assert_array_equal(read(text).values, [1, np.nan, 3])


@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize("between", ["2024-03-13 12:00:00,\n2024-03-13 12:00:01,", "------"])
def test_the_unit_is_found_above_rules_and_empty_first_rows(mark, between):
    assert read(f"{mark}time,phase_ns\n{between}\n2024-03-13 12:00:02,1\n2024-03-13 12:00:03,2\n").unit == "ns"


@pytest.mark.parametrize("above", ["phase_ns\nOVLD", "# phase_ns\n# started today", "Gate time 100 ms"])
def test_a_unit_that_may_not_be_the_values_must_be_given(above):
    samples = read(f"{above}\n1\n2\n")
    with pytest.raises(DataError, match=r"line 1: .* give --unit"):
        samples.in_seconds(None, Path())
    assert samples.in_seconds("ps", Path()).tolist() == [1e-12, 2e-12]


def test_a_quantity_in_a_title_above_the_heading_is_no_unit():
    assert read("Gate time 100 ms\nphase\n1\n2\n").in_seconds(None, Path()).tolist() == [1, 2]


def test_a_unit_may_not_contradict_the_heading():
    with pytest.raises(DataError, match="in ns, not ps"):
        read("x_ns\n1\n2\n").in_seconds("ps", Path())


@given(st.lists(st.sampled_from([*'\n\n\n ,;\t"#.-e:/', "1", "25", "2024", "nan", "inf", "ns", "mjd", " chA"])))
def test_any_text_gives_samples_or_a_sentence(pieces):
    with contextlib.suppress(RefsysError):
        samples = read("".join(pieces))
        assert samples.times is None or len(samples.times) == len(samples.values)
