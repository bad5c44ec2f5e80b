"""`device test` with a counter finds a wrong sign, which no emulator alone could."""

import pytest

from refsys.core.errors import InstrumentTimeoutError
from refsys.drivers.receivers.ublox.decoder import UbxDecoder
from refsys.drivers.standards.prs10 import Prs10
from refsys.formats.dialogue import read_dialogue
from refsys.workflows.device import Device, examine, open_device
from support.command import refsys
from support.emulated import simulation


def outcomes(model, pulse, record=None, device_starts=False, counter="53230a", **requests):
    ends = {"start": pulse, "stop": "reference"} if device_starts else {"start": "reference", "stop": pulse}
    instruments = {"it": {"model": model}, "tic": {"model": counter, **ends}}
    with simulation(instruments=instruments, sky={"systems": "G"}) as host:
        device = Device(model, host.bench.address("it"), record=record, host=host)
        witness = Device(counter, host.bench.address("tic"), host=host)
        checks = examine(device, counter=witness, device_starts=device_starts, **requests)
        assert host.bench.laboratory.clock("device").steering == 0
    return {check.name.removesuffix(" has the right sign"): check for check in checks}


@pytest.mark.parametrize(("device_starts", "counter"), [(False, "53230a"), (True, "ticc")])
def test_right_steering_passes_whichever_pulse_starts(device_starts, counter):
    checks = outcomes("prs10", "device", device_starts=device_starts, counter=counter, steer=True)
    assert {check.outcome for check in checks.values()} == {"passed"}
    assert "where -100 was expected" in checks["a phase step"].detail


def test_nothing_is_steered_for_a_sign_unless_asked():
    assert outcomes("prs10", "device")["steering"].outcome == "skipped"


def test_wrong_signs_fail_and_a_drivers_mistake_ends_only_its_own_check(monkeypatch, tmp_path):
    advance, steer, read = Prs10._advance_phase, Prs10._set_frequency_offset, Prs10.frequency_offset
    monkeypatch.setattr(Prs10, "_advance_phase", lambda self, step_s: -advance(self, -step_s))
    monkeypatch.setattr(Prs10, "_set_frequency_offset", lambda self, y: self._dialogue.send(f"SF {round(-y * 1e12)}"))
    monkeypatch.setattr(Prs10, "frequency_offset", lambda self: -read(self))
    monkeypatch.setattr(Prs10, "telemetry", lambda self: steer[0])
    checks = outcomes("prs10", "device", tmp_path / "report.txt", steer=True)
    assert checks["steers its frequency and back"].outcome == "passed"
    assert [checks[name].detail[:17] for name in ("steering", "a phase step")] == ["The sign is wrong"] * 2
    remarks = read_dialogue(tmp_path / "report.txt", []).remarks
    assert any("Unexpected TypeError in test_device_signs.py" in remark for remark in remarks)


@pytest.mark.parametrize(("sign", "outcome"), [(1, "passed"), (-1, "failed")])
def test_the_sawtooth_is_scored_against_the_counter(monkeypatch, sign, outcome):
    feed = UbxDecoder.feed

    def signed(self, data):
        output = feed(self, data)
        output.pulse_corrections[:] = [one._replace(correction_s=sign * one[1]) for one in output.pulse_corrections]
        return output

    monkeypatch.setattr(UbxDecoder, "feed", signed)
    checks = outcomes("zed-f9t", "it")
    assert (checks["a pulse delay"].outcome, checks["the sawtooth"].outcome) == ("passed", outcome), checks


def test_a_receivers_report_converts_like_a_capture(tmp_path):
    with simulation(instruments={"it": {"model": "zed-f9t"}}, sky={"systems": "G"}) as host:
        examine(Device("zed-f9t", host.bench.address("it"), record=tmp_path / "report.txt", host=host))
    transfers = read_dialogue(tmp_path / "report.txt", []).transfers
    (tmp_path / "plain.ubx").write_bytes(b"".join(one.data for one in transfers if one.direction == "in"))
    bodies = []
    for name in ("report.txt", "plain.ubx"):
        refsys("rinex", "convert", tmp_path / name, "--out", tmp_path / name[0])
        (path,) = (tmp_path / name[0]).glob("*O.rnx*")
        bodies.append(path.read_text().partition("END OF HEADER")[2])
    assert bodies[0] == bodies[1]
    assert bodies[0].count(">") >= 4


def test_silence_at_the_bench_comes_with_its_remedy():
    with (
        simulation(awkward=True, instruments={"it": {"model": "prs10", "baud": 19200}}) as host,
        pytest.raises(InstrumentTimeoutError, match="tries other speeds"),
        open_device(Device("prs10", host.bench.address("it"), host=host)) as driver,
    ):
        driver.identify()
