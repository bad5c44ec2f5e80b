"""Each command of each counter, standard, sensor and switch is refused, unanswered or oddly answered in turn."""

import re
from contextlib import nullcontext

import pytest

from refsys.core.errors import GarbledError, InstrumentError
from refsys.drivers.leeway import Adjustments
from refsys.drivers.roles import CounterSettings
from support.emulated import connected, simulation
from support.spoilt_dialogue import SPOILERS, faults_of, rewriting, text_commands, trials

STEADY = {
    "room": {"daily_swing_c": 0.0},
    "clocks": {"reference": {"kind": "ideal"}, "device": {"kind": "ideal", "offset_ns": -2500.0}},
}
CHANNELS = {"34970a": 112, "34980a": 1102}
SCPI_COUNTER = r"\*IDN|\*OPC\?$|:CONF:TINT|:READ|:INIT:CONT OFF"
ESSENTIAL = {
    "53230a": SCPI_COUNTER,
    "cnt91": SCPI_COUNTER,
    "53131a": SCPI_COUNTER,
    "sr620": r"\*IDN|\*OPC\?$|ENDT|STOP|\*ESR|XAVG",
    "prs10": r"ID\?",
    "5071a": r"\*IDN",
    "csac": r"!6|!\^",
    "imaser": "RDFS",
    "z3801a": r"\*IDN",
    "hrog": "BAUD",
    "vaisala": "VERS|SEND",
    "34970a": r"\*IDN|CTYP|ROUT:CLOS ",
    "34980a": r"\*IDN|CTYP|ROUT:CLOS ",
}


def work(driver):
    """What a station does in its first seconds."""
    values = {"model": driver.identify().model}
    if driver.role == "counter":
        configuration = driver.configure(CounterSettings())
        values |= configuration.values | {"remarks": configuration.refused}
        if (interval := driver.read_interval()) is None and not configuration.refused:
            raise InstrumentError("a pulse is missing")  # all that can be known of a trigger command that is ignored
        return values if interval is None else values | {"interval": round(interval, 8)}
    if driver.role == "switch":
        driver.select(CHANNELS[driver.identify().model.lower()])
        return values
    driver.telemetry()
    telemetry = driver.telemetry()
    values |= {name: value for name, (value, _) in telemetry.values.items() if name != "time_locked"}
    values |= {} if telemetry.locked is None else {"locked": telemetry.locked}
    return values | {"remarks": telemetry.alarms}


def units(writes):
    """A counter's queries stand behind *OPC?, which is spoilt once on its own."""
    return list(dict.fromkeys(line.removeprefix("*OPC?;") for line in text_commands(writes)))


@pytest.mark.parametrize("model", ESSENTIAL)
def test_a_spoilt_command_costs_one_warning_or_stops_clearly(model):
    found = trials({"model": model}, work, units, awkward=True, **STEADY)
    most_lost = 40 if model == "imaser" else 4  # one query gives all its channels
    assert faults_of(found, ESSENTIAL[model], lambda command: command.split()[0], most_lost, rel=0.03) == []


def test_a_caesium_that_refuses_one_query_gives_its_other_values():
    with simulation(instruments={"it": {"model": "5071a"}}) as host, connected(host, "it") as caesium:
        whole = caesium.telemetry()
        host.bench.inject("unknown_command", "it", command="DIAG:GAIN?")
        bent = caesium.telemetry()
    assert (len(whole.values), whole.values.keys() - bent.values.keys(), bent.locked) == (21, {"signal_gain"}, True)
    assert caesium.leeway.warnings == ('No signal_gain is read (refused DIAG:GAIN?: -113,"Undefined header").',)


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("prs10", "LO?"),
        ("5071a", "DIAG:STAT:GLOB?"),
        ("z3801a", "SYNC:STAT?"),
        ("hrog", "*SRE"),
        ("imaser", "MONIT"),
        ("53230a", ":INP2:LEV?"),
        ("sr620", "CLCK?"),
        ("53131a", ":FUNC?"),
        ("34970a", "ROUT:CLOS?"),
    ],
)
def test_what_a_right_measurement_needs_is_a_doubt(model, command):
    with simulation(instruments={"it": {"model": model}}) as host, connected(host, "it") as driver:
        host.bench.inject("unknown_command", "it", command=command)
        work(driver)
    assert (len(driver.leeway.doubts), driver.leeway.warnings) == (1, ())


@pytest.mark.parametrize("model", ["prs10", "5071a", "csac", "hrog"])
def test_steering_never_bends(model):
    """Whichever command is spoilt or skipped, success is claimed only if the clock has moved as asked."""

    def steer(driver):
        driver.leeway.adjustments = Adjustments(skip=("SF", "SF?", "ROSC:STE", "ROSC:STE?", "!F?", "FFOF", "FFOF?"))
        bench = driver.transport.host.bench
        claimed = driver.steer_frequency(5e-12)
        return {"claimed": claimed, "true": bench.emulator("it")._oscillator.clock.steering}

    found = trials({"model": model}, steer, **STEADY)
    done = [trial.values for trial in found if trial.values]
    assert done == [pytest.approx({"claimed": 5e-12, "true": 5e-12}, rel=0, abs=4e-15)] * len(done)
    assert 0 < len(done) < len(found)


@pytest.mark.parametrize("how", ["refused", "unanswered"])
@pytest.mark.parametrize(("model", "command"), [("53230a", ":STAT:QUES:EVEN?"), ("sr620", "MODE?")])
def test_bending_costs_no_reading(model, command, how):
    with simulation(instruments={"it": {"model": model}}) as host, connected(host, "it") as counter:
        SPOILERS[how](host.bench, command)
        counter.configure(CounterSettings())
        counter.read_interval()
        began = host.bench.now
        assert None not in [counter.read_interval() for _ in range(100)]
        assert (host.bench.now - began) / 1e9 == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize(
    "instrument",
    [{"model": model} for model in ESSENTIAL]
    + [{"model": "cnt91", "exponent_digits": 3}]
    + [{"model": "53131a", "variant": variant} for variant in ("early 53132A", "53132A")],
    ids=lambda instrument: " ".join(map(str, instrument.values())),
)
@pytest.mark.parametrize("fault", [{"kind": "echo"}, {"kind": "terminator", "terminator": "\n"}], ids=str)
def test_awkward_instruments_and_variants_need_no_warning(instrument, fault):
    with (
        simulation(awkward=True, instruments={"it": instrument}, faults=[{"target": "it", **fault}], **STEADY) as host,
        connected(host, "it") as driver,
    ):
        values = work(driver)
    assert (*values.get("remarks", ()), *driver.leeway.take_news()) == ()
    assert values.get("interval", 2.5e-6) == 2.5e-6
    assert ("stop.delay" in values) == (instrument.get("variant") == "53132A")


def test_a_users_commands_are_sent_where_they_last_and_a_skipped_setting_is_still_read_back():
    with simulation(instruments={"it": {"model": "53230a"}}) as host, connected(host, "it") as counter:
        counter.leeway.adjustments = Adjustments((":INP2:IMP",), (":INP1:NREJ ON", ":INP1:SLOP NEG", ":SYST:TIM?"))
        counter.send_setup_commands()
        configuration = counter.configure(CounterSettings())
        assert (counter.exchange(":INP1:NREJ?"), counter.leeway.take_news()) == ("1", [])
    assert (configuration.values["start.slope"], configuration.values["stop.impedance_ohm"]) == ("rising", 1e6)
    assert re.search("stop.impedance_ohm.*is skipped", *configuration.refused)


@pytest.mark.parametrize(
    ("model", "identity"),
    [("cnt91", "TEKTRONIX, FCA3100, 1, V1.28"), ("5071a", "MICROCHIP,5071B,0,1"), ("z3801a", "HP,Z3816A,1,1")],
)
def test_a_sibling_is_driven_with_a_note(model, identity):
    with simulation(instruments={"it": {"model": model}}) as host, connected(host, "it") as driver:
        host.bench.emulator("it").identity = identity
        assert len(work(driver)) > 5
    (note,) = driver.leeway.warnings
    assert f"{identity.split(',')[1].strip()}, which is untried" in note


@pytest.mark.parametrize(("query", "old", "new"), [(":FORM?", b"ASC", b"ASC,15"), (":INP1:FILT?", b";0", b";OFF")])
def test_other_spellings_of_a_setting_are_understood(query, old, new):
    with simulation(instruments={"it": {"model": "53230a"}}) as host, connected(host, "it") as counter:
        rewriting(lambda reply: reply.replace(old, new))(host.bench, query)
        assert (counter.configure(CounterSettings()).refused, counter.leeway.take_news()) == ((), [])


@pytest.mark.parametrize(("further", "values"), [(",7", 8), (",7,8", None)])
def test_a_csac_with_further_fields_is_believed_only_if_its_header_has_as_many(further, values):
    with simulation(instruments={"it": {"model": "csac"}}) as host, connected(host, "it") as csac:
        rewriting(lambda reply: reply.replace(b"Ver\r", b"Ver,New\r"))(host.bench, "!6")
        rewriting(lambda reply: reply.replace(b"1.10\r", f"1.10{further}\r".encode()))(host.bench, "!^")
        with nullcontext() if values else pytest.raises(GarbledError):
            assert (len(csac.telemetry().values), "untried" in csac.leeway.warnings[0]) == (values, True)
