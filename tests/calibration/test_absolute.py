"""A receiver against a simulator's known ranges."""

import numpy as np
import pytest

from refsys.core.time import DAY, SECOND
from refsys.station.folder.station import Station
from support.command import refsys
from support.ranging import CHANNELS_NS, Site, recovers, write_table
from support.stations import UNWIRED, scenario

# The simulator's own 12 and 14 ns, and the receiver's 30 and 27 ns.
TRUTH = {"internal_delay_ns": {"G1": 42, "G2": 41}, "cable_delay_ns": 5, "reference_delay_ns": 9}
BENCH = {
    "--simulator-dly": "GPS:C1=12+-0.3,GPS:P2=14",
    "--cab-dly": "5+-0.1",
    "--ref-dly": "9+-0.2",
    "--antenna-dly": "GPS:C1=20+-0.4",
}


class Simulator(Site):
    def __init__(self, folder, signals):
        super().__init__(folder, 2, 30, signals, roof={"multipath_m": 0.0})
        self.sent = self.observe("simulator", code_noise_m=0.0)
        self.log = self.rinex("simulator", code_noise_m=0.0)

    def table(self, path, columns, late=0):
        ((system, own),) = self.sent.systems.items()
        rows = self.sent.times[own.epoch] + late, [f"{system}{number:02d}" for number in own.number]
        return write_table(path, *rows, **{name: own.values[code] for name, code in columns.items()})


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    return Simulator(tmp_path_factory.mktemp("simulator"), ("G1C", "G2W"))


@pytest.fixture(scope="module")
def observed(simulator):
    return simulator.rinex("rx", **TRUTH)


def absolute(known, observed, *options, bench=BENCH, status=0):
    stated = (word for pair in bench.items() for word in pair)
    return refsys("calibrate", "absolute", known, observed, *stated, *options, status=status)


@pytest.mark.parametrize("form", ["rinex", "table"])
def test_the_hidden_delays_come_back_with_the_benchs_uncertainties(simulator, observed, tmp_path, form):
    table = simulator.table(tmp_path / "t.csv", {"GPS:C1_m": "C1C", "GPS:P2_m": "C2W"})
    outcome = absolute(table if form == "table" else simulator.log, observed, "--json")
    first, second = outcome.json["codes"].values()
    assert recovers(first, "raw", "ns", 38, 0.1)
    assert recovers(second, "raw", "ns", 37, 0.1)
    assert (first["int_dly_ns"], second["receiver_ns"]) == pytest.approx((50, 27), abs=0.1)
    expected_ns = np.linalg.norm([first["raw_uncertainty_ns"], 0.3, 0.1, 0.2, 0.4])
    assert first["int_dly_uncertainty_ns"] == pytest.approx(expected_ns)
    assert second["int_dly_ns"] is None
    assert "without the antenna's delay" in outcome.stderr


def test_the_result_enters_a_record_without_the_benchs_cables(simulator, observed, tmp_path):
    with scenario(tmp_path / "lab") as lab:
        folder = lab.station("a", receivers={"rx": UNWIRED}).folder
    assert "+50.0" in absolute(simulator.log, observed, "--cal-id", "ABS-1", "--out", tmp_path).stdout
    refsys("calibrate", "apply", folder, tmp_path / "result.json", "--from", "2026-01-15")
    delays = Station.load(folder).delays("rx", simulator.lab.start + DAY)
    assert (delays.per_code_ns["GPS:C1"], delays.cable_ns, delays.reference_ns) == pytest.approx((50, 100, 30), abs=0.1)
    assert delays.cal_id == "ABS-1"


@pytest.mark.parametrize(("change", "raw_ns"), [({"cable_delay_ns": 15}, 48), ({"reference_delay_ns": 19}, 28)])
def test_each_cable_acts_once_with_its_sign(simulator, change, raw_ns):
    true = TRUTH | change
    bench = BENCH | {"--cab-dly": true["cable_delay_ns"], "--ref-dly": true["reference_delay_ns"]}
    found = absolute(simulator.log, simulator.rinex("changed", **true), "--json", bench=bench).json["codes"]["GPS:C1"]
    assert (found["raw_ns"], found["int_dly_ns"]) == pytest.approx((raw_ns, 50), abs=0.1)


@pytest.mark.parametrize("left_out", BENCH)
def test_a_missing_delay_is_never_zero(simulator, observed, left_out):
    bench = {option: value for option, value in BENCH.items() if option != left_out}
    outcome = absolute(simulator.log, observed, "--json", bench=bench)
    found = outcome.json["codes"]["GPS:C1"]
    assert found["raw_ns"] == pytest.approx(38, abs=0.1)
    assert (found["int_dly_ns"], outcome.json["entries"]) == (None, {})
    assert "never taken as zero" in outcome.stderr


def test_a_receiver_that_ignored_the_pulse_gets_no_delay(simulator):
    outcome = absolute(simulator.log, simulator.rinex("free", reference_delay_ns=4e5), "--json")
    assert not outcome.json["entries"]
    assert "did not follow the simulator's 1 PPS" in outcome.stderr


def test_other_ranges_than_were_sent_and_too_few_are_refused(simulator, observed, tmp_path):
    late = simulator.table(tmp_path / "late.csv", {"range_m": "C1C"}, late=30 * SECOND)
    assert "satellites disagree" in absolute(late, observed, status=1).stderr
    assert "no column range_m" in absolute(simulator.table(late, {"range_km": "C1C"}), observed, status=1).stderr
    assert "too little overlap" in absolute(simulator.log, observed, "--until", "2026-01-15T00:15", status=1).stderr
    assert "of its own" in absolute(observed, observed, status=1).stderr


def test_glonass_gets_absolute_delays_by_channel(tmp_path):
    simulator = Simulator(tmp_path, ("R1C",))
    observed = simulator.rinex("rx", internal_delay_ns=30, glonass_channel_delay_ns=CHANNELS_NS)
    bench = {"--simulator-dly": "GLO:C1=0", "--antenna-dly": "GLO:C1=20", "--cab-dly": 0, "--ref-dly": 0}
    known = simulator.table(tmp_path / "t.csv", {"range_m": "C1C"})
    entry = absolute(known, observed, "--json", bench=bench).json["entries"]["visited"]
    channels = entry["glonass_channel_ns"]["GLO:C1"]
    totals_ns = {int(k): entry["int_dly_ns"]["GLO:C1"]["value"] + one["value"] for k, one in channels.items()}
    assert len(totals_ns) >= 7
    assert totals_ns == pytest.approx({k: 50 + CHANNELS_NS[k] for k in totals_ns}, abs=0.3)
