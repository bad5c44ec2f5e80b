import pytest

from refsys.core.errors import (
    GarbledError,
    InstrumentTimeoutError,
    LineSpeedError,
    LinkLostError,
    RefusedError,
    UsageError,
    WrongInstrumentError,
)
from refsys.core.readings import Identity
from refsys.drivers.leeway import Adjustments, remedy
from refsys.drivers.roles import Driver
from support.emulated import connected, simulation


@pytest.fixture
def host():
    with simulation(instruments={"it": {"model": "5071a"}}) as host:
        yield host


@pytest.fixture
def caesium(host):
    with connected(host, "it") as driver:
        yield driver


def failing(error, calls=None):
    def ask():
        if calls is not None:
            calls.append(1)
        raise error

    return ask


def test_a_refusal_is_named_once_with_its_reply_and_goes_when_the_command_works(caesium):
    leeway = caesium.leeway
    for _ in range(2):
        assert leeway.attempt("NONE?", lambda: caesium.exchange("NONE?"), "nothing is read") is None
    (warning,) = leeway.take_news()
    assert warning.startswith("Nothing is read (refused NONE?: -113")
    assert (leeway.warnings, leeway.doubts, leeway.take_news()) == ((warning,), (), [])
    assert leeway.attempt("NONE?", lambda: 5, "nothing is read") == 5
    assert leeway.warnings == ()


def test_silence_is_forgiven_only_while_the_instrument_is_there(host, caesium):
    host.bench.inject("silence", "it")
    with pytest.raises(InstrumentTimeoutError):
        caesium.leeway.attempt("A?", failing(InstrumentTimeoutError("no reply")), "a is lost")
    with pytest.raises(LinkLostError):
        caesium.leeway.attempt("A?", failing(LinkLostError("gone")), "a is lost")
    assert caesium.leeway.warnings == ()


def test_a_command_that_is_ignored_twice_rests_for_a_while(host, caesium):
    calls = []
    for _ in range(5):
        caesium.leeway.attempt("A?", failing(InstrumentTimeoutError("no reply"), calls), "a is unknown", doubt=True)
    assert (len(calls), caesium.leeway.doubts) == (2, ("A is unknown (A?: no reply).",))
    host.sleep(61)
    assert caesium.leeway.attempt("A?", lambda: 1, "a is unknown") == 1


def test_skips_match_whole_words_and_unused_ones_are_named(caesium):
    leeway = caesium.leeway
    leeway.adjustments = Adjustments(skip=("settimingsystem", "INP1:LEV", "TYPO", ","))
    assert leeway.skips("setTimingSystem, GPS")
    assert leeway.skips(":INP1:LEV 1")
    assert not leeway.skips(":INP1:LEV:AUTO 0")
    leeway.note_unused_skips()
    assert "skipped for 'TYPO', ','" in leeway.warnings[0]


def test_a_refused_setup_command_is_a_doubt(caesium):
    caesium.leeway.adjustments = Adjustments(setup=("SYST:REM OFF", "NONSENSE 1"))
    caesium.send_setup_commands()
    (doubt,) = caesium.leeway.doubts
    assert "refused NONSENSE 1: -113" in doubt


def test_a_laboratorys_driver_that_knows_nothing_of_this_has_it_too(caesium):
    class Theirs(Driver):
        def __init__(self, transport):
            self.transport = transport

        def identify(self):
            return Identity("Ours", "X")

    driver = Theirs(caesium.transport)
    driver.leeway.adjustments = Adjustments(setup=("GO",))
    driver.send_setup_commands()
    assert "takes no typed commands" in driver.leeway.doubts[0]


def test_each_kind_of_failure_has_its_own_remedy():
    kinds = (InstrumentTimeoutError, LineSpeedError, WrongInstrumentError, RefusedError, GarbledError, LinkLostError)
    assert len({remedy(kind()) for kind in kinds}) == len(kinds)
    assert "power" not in remedy(RefusedError()) + remedy(LineSpeedError())


@pytest.mark.parametrize("command", ["LogIn, lab, sesame", "SF 1\rRS 1", " "])
def test_a_password_or_a_second_line_is_no_command(command):
    with pytest.raises(UsageError) as refusal:
        Adjustments(setup=(command,))
    assert "sesame" not in str(refusal.value)
