"""Every installed driver meets its role's contract against its emulator, and a faulty one does not."""

import pytest

from refsys.core.readings import Quantity, Telemetry
from refsys.drivers.contracts import check_contract
from refsys.drivers.registry import driver_models
from refsys.drivers.standards.csac import Csac
from refsys.drivers.standards.prs10 import Prs10
from refsys.drivers.transports.addresses import open_transport
from support.emulated import connected, simulation

CHANNELS = {"34970a": (112, 111), "34980a": (1102, 1101)}


def failures(checks):
    return {check.name: check.detail for check in checks if check.outcome == "failed"}


def outcome(model, driver=None, faults=(), **requests):
    with simulation(awkward=True, instruments={"it": {"model": model}}, faults=faults) as host:
        if driver is None:
            with connected(host, "it") as installed:
                return check_contract(installed, **requests)
        with open_transport(host.bench.address("it"), driver.line, host) as transport:
            return check_contract(driver(transport), **requests)


@pytest.mark.parametrize("model", driver_models())
def test_driver_meets_the_contract_of_its_role(model):
    checks = outcome(model, steer=True, channels=CHANNELS.get(model, ()))
    assert not failures(checks)
    assert sum(check.outcome == "passed" for check in checks) >= 3


@pytest.mark.parametrize("model", ["prs10", "5071a", "csac", "hrog", "34970a"])
def test_nothing_is_steered_or_switched_unless_asked(model):
    sent = []
    with simulation(instruments={"it": {"model": model}}) as host, connected(host, "it") as driver:
        driver.transport.tap = lambda direction, data: direction == "out" and sent.append(data.strip())
        assert not failures(check_contract(driver))
    assert {command for command in sent if b"?" not in command} <= {b"VB0", b"!6", b"!^", b"*SRE"}


def test_the_wrong_instrument_gets_no_further_check():
    assert [check.outcome for check in outcome("5071a", Prs10)] == ["failed"]


def test_an_unlocked_standard_fails():
    assert list(failures(outcome("csac", faults=[{"kind": "loss_of_lock", "target": "it"}]))) == ["is locked"]


def test_a_driver_with_the_wrong_unit_fails():
    class Kelvin(Csac):
        def telemetry(self):
            return Telemetry({**super().telemetry().values, "temperature": Quantity(300.0, "K")}, (), True)

    assert "unit 'K'" in failures(outcome("csac", Kelvin))["gives telemetry with units"]


def test_a_driver_that_checks_no_range_fails_without_steering_the_clock():
    class Reckless(Csac):
        def _check_range(self, what, value, limit):
            pass

    assert "tried to send" in failures(outcome("csac", Reckless))["refuses steering out of range"]
