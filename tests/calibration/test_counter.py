import io

import pytest

from refsys.calibration.counter import measure
from refsys.core.errors import DataError, InstrumentError
from refsys.drivers.roles import CounterSettings
from refsys.station.folder.station import Station
from refsys.workflows.device import Device
from support.command import refsys
from support.emulated import in_real_time, simulation

WIRING = {"start": "reference", "stop": "reference", "start_delay_ns": 10.0, "stop_delay_ns": 45.0, "skew_ns": 0.8}
CABLE = [{}, {"stop_delay_ns": 198.7}, {"stop_delay_ns": 45.0}]
SWAP = [{}, {"start_delay_ns": 45.0, "stop_delay_ns": 10.0}, {"start_delay_ns": 10.0, "stop_delay_ns": 45.0}]


def measured(kind, changes, model="53230a", adapter_ns=0.0, **tables):
    """A technician makes one change at each prompt, and takes half a minute over it."""
    with simulation(instruments={"tic": {"model": model, **WIRING}}, **tables) as host:
        waiting = iter(changes)

        def ask(instruction):
            host.sleep(25)
            host.bench.emulator("tic").inputs.recable(**next(waiting))
            host.sleep(5)

        device = Device(model, host.bench.address("tic"), host=host)
        return measure(kind, device, CounterSettings(), ask, 20, 0.0, adapter_ns)


@pytest.mark.parametrize("model", ["53230a", "sr620", "ticc"])
@pytest.mark.parametrize(("kind", "changes", "true_ns"), [("cable", CABLE, 153.7), ("skew", SWAP, 0.8)])
def test_the_true_delay_lies_within_the_stated_uncertainty(model, kind, changes, true_ns):
    value = measured(kind, changes, model).value
    assert abs(value.value - true_ns) < 4 * value.u < 0.2


def test_ref_dly_is_positive_when_the_receivers_pulse_is_late_and_adapters_are_taken_off():
    assert measured("ref-dly", CABLE, adapter_ns=0.7).delay_ns == pytest.approx(153.0, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [([{}, {}, {}], "not put in"), ([*CABLE[:2], {}], "Step 3 differs"), ([{"stop": "other"}], "one clock")],
)
def test_wrong_wiring_is_named(changes, cause):
    with pytest.raises(DataError, match=cause):
        measured("cable", changes, clocks={"reference": {}, "other": {"offset_ns": -900, "frequency_offset": -1e-8}})


def test_a_missing_pulse_is_named():
    with pytest.raises(InstrumentError, match="misses pulses"):
        measured("cable", CABLE, faults=[{"kind": "lost_pulse", "target": "reference"}])


def test_the_command_guides_and_enters_the_result(tmp_path, monkeypatch):
    refsys("init", tmp_path)
    with in_real_time(30, instruments={"tic": {"model": "53230a", **WIRING}}) as running:
        waiting = iter(CABLE)

        class Technician(io.StringIO):
            def readline(self):
                change = next(waiting)
                running.call(lambda: running.bench.emulator("tic").inputs.recable(**change))
                return "\n"

        monkeypatch.setattr("sys.stdin", Technician())
        command = ("calibrate", "measure", "cable", "53230a", running.bench.address("tic"), "--readings", 3)
        assert "Step 2 of 3" in refsys(*command, "--station", tmp_path, "--from", "2026-01-01").stderr
    (entry,) = Station.load(tmp_path).record.entries
    assert (entry.cab_dly_ns.value, entry.cab_dly_ns.u) == pytest.approx((153.7, 0.2), abs=0.1)
    assert "53230A" in entry.equipment
