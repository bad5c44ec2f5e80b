"""The bench's line speeds, and its faults of dialogue."""

import pytest

from refsys.core.errors import ConfigError, InstrumentTimeoutError, LineSpeedError, RefusedError
from refsys.drivers.registry import find_driver
from refsys.drivers.transports.addresses import open_transport
from refsys.drivers.transports.base import Line
from refsys.emulators.bench._wrong_speed import misread
from support.emulated import connected, simulation


def test_a_uart_at_another_speed_reads_what_its_samples_give():
    assert misread(bytes(range(256)), 9600, 9600) == bytes(range(256))
    assert misread(b"text", 9600, 9900) == b"text"  # within the 5 % that a UART allows
    # Worked by hand. At twice the speed, the start bit of 0xFF also covers the first data bit.
    assert misread(b"\xff", 9600, 19200) == b"\xfe"
    assert misread(b"U", 9600, 115200) == bytes(5)  # five falling edges, each followed by a long low
    assert misread(b"\xff", 115200, 9600) == b""


@pytest.mark.parametrize(
    ("model", "baud", "error"), [("prs10", 19200, InstrumentTimeoutError), ("ticc", 57600, LineSpeedError)]
)
def test_only_an_awkward_instrument_minds_the_line_speed(model, baud, error):
    def identify(**keys):
        with (
            simulation(awkward=True, instruments={"it": {"model": model, **keys}}) as host,
            open_transport(host.bench.address("it"), Line(baud), host) as transport,
        ):
            return find_driver(model)(transport).identify()

    with pytest.raises(error):
        identify()
    assert identify(baud=baud) == identify(awkward=False)


def test_an_unknown_command_is_refused_in_the_instruments_own_way_while_the_fault_lasts():
    with simulation(instruments={"it": {"model": "5071a"}}) as host, connected(host, "it") as caesium:
        host.bench.inject("unknown_command", "it", command="diag:gain?", duration_s=10)
        with pytest.raises(RefusedError, match="-113"):
            caesium.exchange("DIAG:GAIN?")
        assert caesium.exchange("DIAG:STAT:SUPP?") == "AC"
        host.sleep(10)
        assert float(caesium.exchange("DIAG:GAIN?")) == pytest.approx(0.144, rel=0.02)
        with pytest.raises(ConfigError, match="needs a command"):
            host.bench.inject("ignored_command", "it")


@pytest.mark.parametrize(
    ("fault", "heard"),
    [
        ({"kind": "echo"}, b"SN?\r19957\r"),
        ({"kind": "terminator", "terminator": "\n"}, b"19957\n"),
        ({"kind": "ignored_command", "command": "SN"}, b""),
    ],
)
def test_faults_of_dialogue(fault, heard):
    with (
        simulation(instruments={"it": {"model": "prs10"}}, faults=[{"target": "it", **fault}]) as host,
        connected(host, "it") as driver,
    ):
        host.sleep(0.1)
        driver.transport.write(b"SN?\r")
        host.sleep(1)
        assert driver.transport.read(0) == heard
