"""Each driver against its emulator."""

from contextlib import contextmanager

import numpy as np
import pytest

from refsys.core.errors import InstrumentError, WrongInstrumentError
from refsys.drivers.contracts import check_contract
from refsys.drivers.registry import find_driver
from refsys.drivers.roles import CounterInput, CounterSettings
from refsys.drivers.transports.addresses import open_transport
from refsys.timing.pulses.pairing import pair_readings
from support.emulated import connected, simulation

NOISE_PS = {"53230a": 10, "cnt91": 50, "sr620": 25, "53131a": 500, "53131a-print": 500, "ticc": 60}
MODELS = list(NOISE_PS)
COMMANDED = ["53230a", "cnt91", "sr620", "53131a"]
SECOND = 10**9


@contextmanager
def counter(model, late_ns=2500.0, frequency_offset=0.0, settings=None, **options):
    clocks = {
        "reference": {"kind": "ideal"},
        "device": {"kind": "ideal", "offset_ns": -late_ns, "frequency_offset": frequency_offset},
    }
    with (
        simulation(awkward=True, clocks=clocks, instruments={"counter": {"model": model, **options}}) as host,
        connected(host, "counter") as driver,
    ):
        driver.configuration = driver.configure(settings or CounterSettings())
        yield driver, host.bench


def read(driver, count):
    return [driver.read_interval() for _ in range(count)]


def archived(driver, bench, seconds):
    """What a station would find in its archive: the readings, with their true arrival times."""
    decoder, found = driver.decoder(), []
    driver.transport.tap = lambda way, data: found.extend(
        (bench.now, reading.interval_s) for reading in decoder.feed(data if way == "in" else b"")
    )
    end = bench.now + seconds * SECOND
    while bench.now < end:
        driver.read_interval()
    return found


def paired(driver, bench, seconds, **wiring):
    arrivals, intervals = zip(*archived(driver, bench, seconds), strict=True)
    marks = np.arange(bench.laboratory.start, bench.now, SECOND)
    return pair_readings(arrivals, intervals, marks + SECOND // 20, marks, latency_s=driver.latency_s, **wiring)


@pytest.mark.parametrize("model", MODELS)
def test_it_meets_the_contract_of_a_counter(model):
    with simulation(instruments={"counter": {"model": model}}) as host, connected(host, "counter") as driver:
        checks = check_contract(driver)
    assert [check for check in checks if check.outcome != "passed"] == []
    assert len(checks) > 3


@pytest.mark.parametrize("model", MODELS)
def test_it_reads_every_second_the_pulses_cables_and_skew_with_the_published_noise(model):
    with counter(model, start_delay_ns=10, stop_delay_ns=35, skew_ns=0.4) as (driver, bench):
        driver.read_interval()
        began = bench.now
        readings_ps = np.array(read(driver, 300)) * 1e12
        assert (bench.now - began) / SECOND == pytest.approx(300, abs=0.1)
    assert readings_ps.mean() == pytest.approx(2_525_400, abs=NOISE_PS[model] / 4)
    assert readings_ps.std() == pytest.approx(NOISE_PS[model], rel=0.15)


@pytest.mark.parametrize("model", MODELS)
def test_swapping_the_cables_turns_the_interval_round_and_leaves_the_skew(model):
    with counter(model, late_ns=0, stop_delay_ns=40, skew_ns=2, noise_ps=0) as (driver, bench):
        assert driver.read_interval() == pytest.approx(42e-9, abs=1e-11)
        bench.emulator("counter").inputs.swap()
        assert read(driver, 2)[-1] % 1 == pytest.approx(1 - 38e-9, abs=1e-11)
        bench.emulator("counter").inputs.recable(stop_delay_ns=100)
        assert read(driver, 2)[-1] == pytest.approx(62e-9, abs=1e-11)


@pytest.mark.parametrize("model", MODELS)
def test_a_stop_that_drifts_ahead_of_the_start_is_tied_to_the_right_second(model):
    with counter(model, late_ns=70, frequency_offset=1e-9, noise_ps=0) as (driver, bench):
        pulses = paired(driver, bench, 110)
        truth = [bench.laboratory.edge("device", second) for second in pulses.trusted().seconds.tolist()]
    # The pulse moves by 1 ns a second, so a neighbouring second would show.
    assert pulses.trusted().offsets_s == pytest.approx(truth, abs=0.06e-9)
    assert min(truth) < -35e-9 < 50e-9 < max(truth)
    spacing = set(np.diff(pulses.trusted().seconds[-10:]) // SECOND)
    if model == "ticc":
        assert (spacing, pulses.warnings) == ({1}, [])
    else:
        assert spacing == {2}
        assert "delay the stop pulse" in pulses.warnings[0]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("receiver_starts", [False, True])
def test_a_stop_half_a_second_late_is_tied_to_the_right_second(model, receiver_starts):
    wiring = {"start": "device", "stop": "reference"} if receiver_starts else {}
    with counter(model, frequency_offset=1e-9, noise_ps=0, stop_delay_ns=5e8, **wiring) as (driver, bench):
        delay_s = 0 if receiver_starts else 0.5
        pulses = paired(driver, bench, 20, receiver_starts=receiver_starts, pulse_delay_s=delay_s).trusted()
        truth = np.array([bench.laboratory.edge("device", second) for second in pulses.seconds.tolist()])
    assert len(truth) >= 18
    assert pulses.offsets_s == pytest.approx(truth + (-0.5 if receiver_starts else 0.5), abs=0.06e-9)


@pytest.mark.parametrize("model", COMMANDED)
def test_after_the_computer_stalls_readings_are_prompt_again(model):
    with counter(model) as (driver, bench):
        read(driver, 3)
        driver.transport.host.sleep(1.7)
        arrivals = np.array([arrival for arrival, _ in archived(driver, bench, 8)])
    assert (arrivals % SECOND < 0.1 * SECOND).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("lost", ["device", "reference"])
def test_a_missing_pulse_is_a_gap_and_the_readings_come_back(model, lost):
    with counter(model) as (driver, bench):
        driver.read_interval()
        bench.inject("lost_pulse", lost, duration_s=10)
        began = bench.now
        assert read(driver, 2) == [None, None]
        assert bench.now - began < 8 * SECOND
        found = [interval for _, interval in archived(driver, bench, 12) if interval is not None]
    assert len(found) >= 6
    assert np.array(found) % 1 == pytest.approx(2500e-9, abs=3e-9)


@pytest.mark.parametrize(("model", "command"), [("53230a", "SYST:TIM INF"), ("cnt91", "SYST:TOUT OFF")])
def test_a_missing_pulse_is_a_gap_even_with_the_time_out_off(model, command):
    with counter(model) as (driver, bench):
        driver.exchange(command)
        bench.inject("lost_pulse", "device", duration_s=10)
        assert read(driver, 2) == [None, None]
        assert read(driver, 3)[-1] == pytest.approx(2500e-9, abs=1e-9)


@pytest.mark.parametrize("model", [*COMMANDED, "ticc"])
def test_a_silent_instrument_is_told_from_a_missing_pulse(model):
    with counter(model) as (driver, bench):
        driver.read_interval()
        bench.inject("silence", "counter")
        with pytest.raises(InstrumentError, match=r"no reply|silent"):
            driver.read_interval()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fault", ["garbage", "cut_frame", "late_reply"])
def test_a_fault_of_the_link_never_becomes_a_wrong_interval(model, fault):
    with counter(model) as (driver, bench):
        bench.inject(fault, "counter", at_s=1.5, duration_s=4)
        readings = []
        for _ in range(40):
            try:
                readings.append(driver.read_interval())
            except InstrumentError:
                continue
    assert None not in readings[-10:]
    assert [value for value in readings if value is not None and abs(value - 2500e-9) > 3e-9] == []


@pytest.mark.parametrize("model", ["53230a", "cnt91", "53131a"])
def test_a_counter_that_was_reset_is_noticed_and_its_frequency_is_no_interval(model):
    with counter(model) as (driver, bench):
        driver.read_interval()
        bench.inject("reset", "counter")
        with pytest.raises(InstrumentError, match="it was reset"):
            driver.read_interval()
        assert driver.configure(CounterSettings()).refused == ()
        assert driver.read_interval() == pytest.approx(2500e-9, abs=3e-9)


@pytest.mark.parametrize("model", ["53230a", "sr620", "ticc"])
def test_a_lost_reference_is_named(model):
    with counter(model) as (driver, bench):
        bench.inject("lost_reference", "counter")
        with pytest.raises(InstrumentError, match="reference"):
            driver.read_interval()


@pytest.mark.parametrize("model", COMMANDED)
def test_trigger_settings_are_read_back_and_take_effect(model):
    settings = CounterSettings(stop=CounterInput(3.5, 1e6, "falling"))
    with counter(model, settings=settings) as (driver, _):
        values = driver.configuration.values
        assert driver.configuration.refused == ()
        assert [values[f"stop.{key}"] for key in ("level_v", "impedance_ohm", "slope")] == [3.5, 1e6, "falling"]
        assert (values["start.level_v"], values["external_reference"]) == (1.0, True)
        assert driver.read_interval() == pytest.approx(22_500e-9, abs=3e-9)
        driver.configure(CounterSettings(stop=CounterInput(3.5, 50.0)))
        assert driver.read_interval() is None  # a terminated pulse does not reach that level


@pytest.mark.parametrize("model", MODELS)
def test_a_setting_that_does_not_take_is_named(model):
    with counter(model, settings=CounterSettings(start=CounterInput(impedance_ohm=75.0))) as (driver, _):
        (refusal,) = driver.configuration.refused
    assert "start.impedance_ohm = 75.0" in refusal


def test_permanent_settings_are_written_only_when_they_differ_and_nothing_is_reset():
    with counter("53230a") as (driver, _):
        driver.exchange("*RST")
        sent = []
        driver.transport.tap = lambda way, data: sent.append(data if way == "out" else b"")
        assert driver.configure(CounterSettings()).values["timeout_s"] == 2.5
    assert not any(command in b"".join(sent) for command in (b"SYST:TIM ", b"ROSC:SOUR ", b"*RST"))


@pytest.mark.parametrize("model", COMMANDED)
def test_replies_to_other_queries_are_no_readings_in_the_archive(model):
    with counter(model) as (driver, bench):
        received = []
        driver.transport.tap = lambda way, data: received.append(data if way == "in" else b"")
        driver.configure(CounterSettings())
        bench.inject("lost_pulse", "device", at_s=2.5, duration_s=4)
        live = [interval for interval in read(driver, 6) if interval is not None]
    found = [reading.interval_s for reading in driver.decoder().feed(b"".join(received))]
    assert [interval for interval in found if interval is not None] == live


@pytest.mark.parametrize(("model", "real"), [("53230a", "cnt91"), ("ticc", "53131a-print"), ("53131a-print", "ticc")])
def test_another_instrument_is_refused(model, real):
    with (
        simulation(instruments={"counter": {"model": real}}) as host,
        open_transport(host.bench.address("counter"), host=host) as transport,
        pytest.raises(WrongInstrumentError),
    ):
        find_driver(model)(transport).identify()


def test_the_ticc_is_never_written_to_and_its_start_up_is_waited_out():
    with simulation(instruments={"counter": {"model": "ticc"}}) as host, connected(host, "counter") as driver:
        traffic = {"in": b"", "out": b""}
        driver.transport.tap = lambda way, data: traffic.update({way: traffic[way] + data})
        assert str(driver.identify()) == "TAPR TICC 00000001 20200412.1"
        driver.configure(CounterSettings())
        assert read(driver, 3) == pytest.approx([25e-6] * 3, abs=2e-9)
    assert traffic["out"] == b""
    assert traffic["in"].split(b"\r\n")[0].endswith(b" chA")  # the stale half line


@pytest.mark.parametrize(
    "options",
    [{}, {"resets_on_open": False}, {"mode": "interval"}, {"wrap_digits": 1, "decimals": 12}, {"firmware": 2017}],
)
def test_the_ticc_gives_no_false_reading_across_a_restart_or_a_lost_pulse(options):
    with counter("ticc", **options) as (driver, bench):
        bench.inject("lost_pulse", "reference", at_s=5, duration_s=1)
        bench.inject("reset", "counter", at_s=15)
        found = [interval for _, interval in archived(driver, bench, 50)]
    assert len(found) > 30
    assert found == pytest.approx([2500e-9] * len(found), abs=0.3e-9)


def test_a_reference_that_was_lost_before_the_driver_came_is_forgotten():
    with counter("53230a") as (driver, bench):
        bench.inject("lost_reference", "counter", duration_s=1)
        driver.exchange("*IDN?")
        driver.transport.host.sleep(2)
        assert driver.configure(CounterSettings()).refused == ()
