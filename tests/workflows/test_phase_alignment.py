"""Phases on one band agree modulo whole cycles, and the header says what was added to make them."""

import itertools

import numpy as np
import pytest

from refsys.core.observations import HALF_CYCLE_UNRESOLVED, Observations, SystemObservations
from refsys.core.time import from_calendar
from refsys.drivers.receivers.javad.layouts import PHASE_SHIFTS
from refsys.formats.files import read_bytes
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.rinex.observations import read_observations
from support.command import refsys
from support.geodetic import decode, emulated_stream, stated_shifts
from support.outside import real


def misalignments(observations):
    """In cycles, for each pair of phases on one band: the mean over satellites and epochs."""
    found = {}
    for system, table in observations.systems.items():
        phases = {
            code: np.where(table.loss_of_lock.get(code, 0) & HALF_CYCLE_UNRESOLVED, np.nan, column)
            for code, column in sorted(table.values.items())
            if code[0] == "L"
        }
        for one, other in itertools.combinations(phases, 2):
            apart = phases[one] - phases[other]
            if one[1] == other[1] and np.isfinite(apart).any():
                found[f"{system} {one} {other}"] = np.angle(np.nanmean(np.exp(2j * np.pi * apart))) / (2 * np.pi)
    return found


def shift_lines(path):
    return [line[:60].rstrip() for line in path.read_text().splitlines() if "PHASE SHIFT" in line]


@pytest.mark.parametrize(
    ("capture", "options", "pairs"),
    [
        ("novatel/oem729_nav_43s.nov", (), 2),
        ("greis/javad_2011.jps", (), 7),
        ("greis/greis_raw_2min.log", ("--date", "2018-11-10"), 2),
        ("sbf/x5_12s.sbf", (), 1),
        ("sbf/x5_measurements.sbf", (), 1),
    ],
)
def test_real_phases_on_one_band_agree(capture, options, pairs, tmp_path):
    refsys("rinex", "convert", real(f"captures/{capture}"), "--out", tmp_path, *options)
    found = misalignments(read_observations(next(tmp_path.glob("*O.rnx"))))
    assert len(found) == pairs
    assert {pair: cycles for pair, cycles in found.items() if abs(cycles) > 0.08} == {}


def test_javads_shifts_are_those_in_the_files_of_a_real_station(tmp_path):
    name = "stations/wtzr-wtzz-2020-177/WTZZ00DEU_R_20201770000_01D_30S_MO_120epoch.rnx.gz"
    (path := tmp_path / "wtzz.rnx").write_bytes(read_bytes(real(name), []))
    theirs = {" ".join(key): cycles for key, cycles in stated_shifts(path).items()}
    # The station moves GLONASS's L2C, which RINEX makes the reference.
    theirs["R L2P"] -= theirs.pop("R L2C")
    shared = theirs.keys() & PHASE_SHIFTS.keys()
    assert len(shared) == 15
    assert {key: PHASE_SHIFTS[key] for key in shared} == {key: theirs[key] for key in shared}


@pytest.mark.parametrize(("model", "signals"), [("oem7", ["G1C", "G2W", "G2S"]), ("javad", ["G1C", "G1W"])])
def test_the_emulators_phases_need_the_same_shifts(model, signals):
    data, _ = emulated_stream(model, 5, tables={"sky": {"systems": "G"}}, signals=signals)
    (cycles,) = misalignments(decode(model, data).observations).values()
    assert abs(cycles) < 0.03


def test_the_header_tells_reference_shifted_unknown_and_satellites_that_differ(tmp_path):
    def table(numbers, *codes):
        return SystemObservations(
            np.zeros(len(numbers), int), np.array(numbers, np.int16), dict.fromkeys(codes, np.full(len(numbers), 1e8))
        )

    now = from_calendar(2020, 1, 1)
    systems = {"G": table([1], "L1C", "L2X"), "J": table([1, 2, 3], "L1X"), "C": table([1], "L2I", "L5P")}
    write_observations(
        path := tmp_path / "a.rnx", Observations(np.array([now]), systems, phase_shifts=PHASE_SHIFTS), created=now
    )
    assert sorted(shift_lines(path)) == [
        "C", "C L2I", "G L1C", "G L2X  0.25000", "J L1X  0.25000  01 J01", "J L1X -0.25000  02 J02 J03",
    ]  # fmt: skip
