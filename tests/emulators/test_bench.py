import pytest

from refsys.core.errors import ConfigError, InstrumentError, InstrumentTimeoutError
from refsys.core.time import SECOND
from refsys.drivers.transports.addresses import open_transport
from refsys.emulators.base import Emulator
from refsys.emulators.bench.bench import Bench
from refsys.emulators.bench.real_time import RealTime
from refsys.emulators.bench.simulated_time import SimulatedHost
from refsys.formats.settings import Section
from support.emulated import laboratory


class Parrot(Emulator):
    """Repeats what it hears a quarter of a second later."""

    connections = 0

    def connected(self, now):
        self.connections += 1

    def receive(self, data, now):
        self.send(data, now + SECOND // 4)


def parrot_bench(**instrument):
    truth = laboratory(instruments={"parrot": {"model": "parrot", **instrument}})
    return Bench(truth, [Parrot(truth, "parrot", Section())])


@pytest.fixture(params=[{}, {"tcp": 0}], ids=["pseudo-terminal", "tcp"])
def host(request):
    with parrot_bench(**request.param) as bench, SimulatedHost(bench) as host:
        yield host


def connect(host):
    return open_transport(host.bench.address("parrot"), host=host)


def ask(link, text=b"hello\n", timeout_s=1.0):
    link.write(text)
    return link.read_until(b"\n", timeout_s)


def test_every_reply_arrives_at_its_exact_simulated_time(host):
    with connect(host) as link:
        start = host.monotonic_ns()
        assert {ask(link) for _ in range(2000)} == {b"hello\n"}
        assert host.monotonic_ns() - start == 500 * SECOND
    assert host.bench.emulator("parrot").connections == 1


def test_threads_take_turns_in_order_of_time(host):
    order = []

    def sleeper(seconds):
        host.sleep(seconds)
        order.append(seconds)

    tasks = [host.start(lambda seconds=seconds: sleeper(seconds), "sleeper") for seconds in (3600, 5, 86_400, 1e9)]
    tasks[2].join()
    assert order == [5, 3600, 86_400]
    assert [task.is_alive() for task in tasks] == [False, False, False, True]


def test_a_failure_in_a_thread_is_raised_at_the_end(host):
    host.start(lambda: 1 / 0, "failing").join()
    with pytest.raises(ZeroDivisionError):
        host.close()


def test_an_unplugged_instrument_returns_at_its_address(host):
    with connect(host) as link:
        ask(link)
        host.bench.inject("unplug", "parrot", duration_s=2)
        with pytest.raises(InstrumentError, match="lost"):
            ask(link)
    with pytest.raises(InstrumentError, match=r"no such port|nothing is listening"):
        connect(host)
    host.sleep(3)
    with connect(host) as link:
        assert ask(link) == b"hello\n"


def test_faults_of_the_link(host):
    with connect(host) as link:
        host.bench.inject("silence", "parrot", duration_s=1)
        with pytest.raises(InstrumentTimeoutError):
            ask(link)
        host.bench.inject("late_reply", "parrot", duration_s=1, size=5)
        with pytest.raises(InstrumentTimeoutError):
            ask(link, b"late\n")
        assert link.read(10) == b"late\n"
        host.bench.inject("cut_frame", "parrot")
        link.write(b"hello\n")
        assert link.read(1) == b"hell"
        host.bench.inject("garbage", "parrot")
        link.write(b"hello\n")
        reply = link.read(1)
        assert len(reply) > 6
        assert reply.endswith(b"hello\n")


def test_a_fault_that_would_do_nothing_is_refused(host):
    with pytest.raises(ConfigError, match="cannot suffer open_antenna"):
        host.bench.inject("open_antenna", "parrot")
    with pytest.raises(ConfigError, match="is no instrument"):
        host.bench.inject("silence", "parot")


def test_the_line_speed_delays_a_message():
    with parrot_bench(baud=9600) as bench, SimulatedHost(bench) as host, connect(host) as link:
        ask(link, b"x" * 959 + b"\n", 5)
        assert bench.now - bench.laboratory.start == SECOND + SECOND // 4


def test_a_port_is_opened_by_one_program_only():
    with parrot_bench() as bench, open_transport(bench.address("parrot")):  # noqa: SIM117
        with pytest.raises(InstrumentError, match="another program is using the port"):
            open_transport(bench.address("parrot"))


@pytest.mark.parametrize("port", [{}, {"tcp": 0}])
def test_real_time_serves_a_visa_resource_name(port):
    with parrot_bench(**port) as bench, RealTime(bench, 50), open_transport(bench.resource("parrot")) as link:
        assert ask(link, timeout_s=30) == b"hello\n"


def test_an_interruption_in_any_thread_reaches_the_main_one_and_the_others_go_on():
    def interrupted():
        host.sleep(1)
        raise KeyboardInterrupt

    with parrot_bench() as bench, SimulatedHost(bench) as host:
        start, other = bench.now, host.start(lambda: host.sleep(5), "other")
        host.start(interrupted, "interrupted")
        with pytest.raises(KeyboardInterrupt):
            host.sleep(100)
        other.join()
        assert bench.now - start == 5 * 10**9


def test_threads_that_start_one_another_for_ever_do_not_deepen_the_stack():
    def relay(left):
        host.sleep(1)
        if left:
            host.start(lambda: relay(left - 1), "next")
        finished.append(left)

    finished = []
    with parrot_bench() as bench, SimulatedHost(bench) as host:
        relay(2000)
        host.sleep(3000)
    assert finished == list(range(2000, -1, -1))
