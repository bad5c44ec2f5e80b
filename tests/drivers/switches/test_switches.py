import warnings

import pytest

from refsys.core.errors import ConfigError, InstrumentError, UsageError
from refsys.core.time import SECOND
from refsys.drivers.roles import CounterSettings
from support.emulated import connected, in_real_time, simulation
from support.outside import peer_module
from support.scripted import answering

CLOCKS = {name: {"kind": "ideal", "offset_ns": -ns} for name, ns in (("reference", 0.0), ("a", 1e3), ("b", 2e3))}


@pytest.mark.parametrize(("model", "first"), [("34970a", 121), ("34980a", 1301)])
def test_a_counter_sees_the_selected_clock_through_that_channels_delay(model, first):
    switch = {"model": model, "channels": {f"{first}": "a", f"{first + 1}": "b"}, "delays_ns": {f"{first + 1}": 12.5}}
    with (
        simulation(clocks=CLOCKS, instruments={"mux": switch, "counter": {"model": "53230a", "stop": "mux"}}) as host,
        connected(host, "mux") as mux,
        connected(host, "counter") as counter,
    ):
        counter.configure(CounterSettings())
        readings = []
        for channel in (first + 1, first, first + 2):
            mux.select(channel)
            readings.append([counter.read_interval() for _ in range(3)][-1])
    assert readings == [pytest.approx(2012.5e-9, abs=2e-10), pytest.approx(1000e-9, abs=2e-10), None]


def test_no_pulse_passes_while_the_relay_moves():
    with simulation(clocks=CLOCKS, instruments={"mux": {"model": "34980a"}}) as host, connected(host, "mux") as mux:
        world = host.bench.laboratory
        host.sleep(1.995)
        mux.select(1102)
        assert [world.edge("mux", world.start + n * SECOND) for n in (1, 2, 3)] == [0.0, None, pytest.approx(1e-6)]


@pytest.mark.parametrize(
    ("channel", "error", "cause"),
    [(115, InstrumentError, "out of range"), (211, InstrumentError, "slot 2 is empty"), (3, UsageError, "slot")],
)
def test_a_channel_that_is_not_there_is_named_and_the_next_one_works(channel, error, cause):
    with simulation(awkward=True, instruments={"mux": {"model": "34970a"}}) as host, connected(host, "mux") as mux:
        with pytest.raises(error, match=cause):
            mux.select(channel)
        mux.select(112)
        assert mux.exchange("ROUT:CLOS? (@111:114)") == "0,1,0,0"


def test_on_a_general_module_other_channels_are_opened_and_a_stuck_relay_is_an_error():
    replies = {
        "*IDN?": "HEWLETT-PACKARD,34970A,0,13-2-2",
        "SYST:CTYP? 200": "HEWLETT-PACKARD,34901A,0,2.3",
        ":SYST:ERR?": '+0,"No error"',
        "*OPC?": "1",
        "ROUT:CLOS? (@205)": "0",
    }
    sent = []
    with answering("34970a", replies, "\n", "\r\n") as mux:
        mux.transport.tap = lambda direction, data: sent.append(data)
        with pytest.raises(InstrumentError, match="did not close"):
            mux.select(205)
    assert b"ROUT:CLOS:EXCL (@205)\n" in sent


@pytest.mark.parametrize("channels", [{"7": "reference"}, {"111": "reference", "121": "device"}, {"111": "mux"}])
def test_impossible_wiring_is_refused(channels):
    with (
        pytest.raises(ConfigError, match="mux"),
        simulation(instruments={"mux": {"model": "34970a", "channels": channels}}),
    ):
        pass


def test_qcodes_drives_the_34980a_unchanged():
    client = peer_module("qcodes.instrument_drivers.Keysight.keysight_34980a").Keysight34980A
    with in_real_time(instruments={"mux": {"model": "34980a"}}) as running:
        mux = client("mux", running.bench.resource("mux"), visalib="@py")
        try:
            with warnings.catch_warnings(action="error", category=UserWarning):  # its way to report an error
                assert mux.IDN()["model"] == "34980A"
                assert {slot: card["model"] for slot, card in mux.system_slots_info.items()} == {1: "34941A"}
                mux.write("ROUT:CLOS (@1103)")
                mux.disconnect_all()
                assert mux.ask("ROUT:CLOS? (@1101,1103)") == "0,1"
            with pytest.warns(UserWarning, match="error occurred"):
                mux.write("ROUT:OPEN (@1103)")
            assert mux.get_error().startswith("+305")
        finally:
            mux.close()
