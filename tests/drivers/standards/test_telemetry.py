"""Telemetry follows the state of an emulated standard, through the faults of the instrument and of its link."""

from contextlib import suppress

import pytest

from refsys.core.errors import InstrumentError, InstrumentTimeoutError, WrongInstrumentError
from refsys.drivers.registry import find_driver
from refsys.drivers.transports.addresses import open_transport
from support.emulated import connected, simulation

STANDARDS = ["prs10", "5071a", "csac", "imaser", "z3801a", "hrog"]


def laboratory_of(model, **keys):
    return simulation(awkward=True, room={"daily_swing_c": 0.0}, instruments={"it": {"model": model, **keys}})


def steady(telemetry):
    values = {name: quantity.value for name, quantity in telemetry.values.items()}
    return {name: value for name, value in values.items() if name not in ("time_locked", "pps_interval")}


@pytest.mark.parametrize("model", STANDARDS)
def test_loss_of_lock_is_an_alarm_while_it_lasts(model):
    with laboratory_of(model) as host, connected(host, "it") as standard:
        before = standard.telemetry()
        host.bench.inject("loss_of_lock", "it", duration_s=20)
        during = standard.telemetry()
        host.sleep(100)
        after = standard.telemetry()
    assert (before.locked, during.locked, after.locked) == (True, False, True)
    assert not before.alarms
    assert during.alarms


@pytest.mark.parametrize("model", STANDARDS)
def test_after_a_reset_it_warms_up_and_has_lost_its_steering(model):
    with laboratory_of(model) as host, connected(host, "it") as standard:
        if standard.frequency_limit:
            standard.steer_frequency(1e-10)
        host.bench.inject("reset", "it")
        host.sleep(1)
        assert standard.telemetry().locked is False
        host.sleep(3600)
        warm = standard.telemetry()
    assert warm.locked
    assert steady(warm).get("steering", 0.0) == 0.0


@pytest.mark.parametrize("model", ["prs10", "5071a", "csac", "imaser", "hrog"])
def test_temperature_follows_the_room(model):
    with laboratory_of(model) as host, connected(host, "it") as standard:
        before = standard.telemetry().values["temperature"]
        host.bench.inject("temperature_step", size=5.0)
        assert standard.telemetry().values["temperature"] == (pytest.approx(before.value + 5, abs=0.11), "°C")


@pytest.mark.parametrize("model", ["prs10", "hrog"])
def test_a_fault_between_two_readings_is_reported_once(model):
    with laboratory_of(model) as host, connected(host, "it") as standard:
        host.bench.inject("loss_of_lock", "it", duration_s=2)
        host.sleep(5)
        standard.steer_frequency(1e-12)  # which reads the PRS10's latched bits too
        (alarm,) = standard.telemetry().alarms
        assert alarm.startswith("Since the last reading: the")
        assert not standard.telemetry().alarms


def test_a_disciplined_prs10_reports_the_loss_of_its_input():
    with laboratory_of("prs10", pps_input="reference") as host, connected(host, "it") as standard:
        host.sleep(300)
        assert standard.telemetry().values["disciplined"].value == 1
        host.bench.inject("lost_pulse", "reference")
        host.sleep(3)
        assert standard.telemetry().alarms == ("The 1 PPS input is lost.",)


@pytest.mark.parametrize("lateness_s", [6.5, 8.0, 20.0])
@pytest.mark.parametrize("model", [*STANDARDS, "vaisala"])
def test_a_late_reply_never_answers_the_next_query(model, lateness_s):
    with laboratory_of(model) as host, connected(host, "it") as driver:
        expected = steady(driver.telemetry())
        host.bench.inject("late_reply", "it", size=lateness_s, duration_s=0.5)
        with suppress(InstrumentTimeoutError):  # unless it is back in time to lose only the one value
            assert (driver.telemetry().locked, len(driver.leeway.doubts)) == (None, 1)
        heard = []
        for _ in range(10):
            try:
                heard.append(steady(driver.telemetry()))
            except InstrumentTimeoutError:
                assert not heard
    assert heard
    assert all(values == pytest.approx(expected, rel=0.02, abs=1e-9) for values in heard)


@pytest.mark.parametrize("fault", ["garbage", "cut_frame", "silence"])
@pytest.mark.parametrize("model", [*STANDARDS, "vaisala"])
def test_a_damaged_reply_gives_no_wrong_value_and_the_link_recovers(model, fault):
    with laboratory_of(model) as host, connected(host, "it") as driver:
        expected = steady(driver.telemetry())
        host.bench.inject(fault, "it", duration_s=2)
        try:
            during = steady(driver.telemetry())
        except InstrumentError:
            during = {}
        assert during == pytest.approx({name: expected[name] for name in during}, rel=0.02, abs=1e-9)
        host.sleep(3)
        assert steady(driver.telemetry()) == pytest.approx(expected, rel=0.02, abs=1e-9)


@pytest.mark.parametrize(("model", "other"), [("prs10", "csac"), ("hrog", "5071a"), ("5071a", "z3801a")])
def test_another_model_is_not_taken_for_this_one(model, other):
    with (
        laboratory_of(other) as host,
        open_transport(host.bench.address("it"), find_driver(other).line, host) as transport,
        pytest.raises(WrongInstrumentError),
    ):
        find_driver(model)(transport).identify()


@pytest.mark.parametrize("model", STANDARDS)
def test_a_cold_standard_locks_once_it_is_warm(model):
    with laboratory_of(model, cold=True) as host, connected(host, "it") as standard:
        assert standard.telemetry().locked is False
        host.sleep(3600)
        assert standard.telemetry().locked
