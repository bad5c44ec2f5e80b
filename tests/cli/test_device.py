import pytest
from serial.tools.list_ports_common import ListPortInfo

from refsys.drivers.transports import ports
from support.command import refsys
from support.emulated import in_real_time


@pytest.fixture
def bench():
    models = ("prs10", "5071a", "csac", "34980a", "1-wire")
    with in_real_time(instruments={model: {"model": model, "tcp": 0} for model in models}) as running:
        yield running.bench


def device(bench, verb, model, *arguments, status=0):
    return refsys("device", verb, model, bench.address(model), *arguments, status=status)


def test_identify_read_and_send(bench):
    assert device(bench, "identify", "5071a", "--json").json["serial"] == "US50120845(H)"
    reading = device(bench, "read", "csac", "--json").json
    assert (reading["locked"], reading["alarms"], reading["values"]["temperature"]["unit"]) == (True, [], "°C")
    assert device(bench, "read", "prs10", "--line", "9600,8n1").stdout.split()[:2] == ["locked", "yes"]
    assert device(bench, "send", "prs10", "SP?").stdout == "5363,3014,22\n"
    assert "Undefined header" in device(bench, "send", "34980a", "NONSENSE", status=1).stderr


def test_watch_prints_a_line_for_each_reading_or_one_object(bench):
    assert device(bench, "watch", "1-wire", "--count", 3, "--interval", 0).stdout.count("temperature=2") == 3
    assert len(device(bench, "watch", "1-wire", "--count", 2, "--interval", 0, "--json").json["readings"]) == 2


def test_steering_needs_yes_and_a_value_in_range(bench):
    clock = bench.laboratory.clock("device")
    assert "--yes" in device(bench, "steer", "prs10", "--frequency", "-1e-11", status=2).stderr
    assert "limit" in device(bench, "steer", "prs10", "--frequency", "3e-9", "--yes", status=2).stderr
    assert "switch" in device(bench, "steer", "34980a", "--frequency", "0", "--yes", status=2).stderr
    device(bench, "steer", "prs10", "--yes", status=2)
    assert clock.steering == 0
    steered = device(bench, "steer", "prs10", "--frequency", "-1e-11", "--yes", "--json").json
    assert steered == {"previous_frequency_offset": 0.0, "frequency_offset": -1e-11}
    assert clock.steering == pytest.approx(-1e-11, abs=1e-20)
    assert "30 ns later" in device(bench, "steer", "prs10", "--advance-ns", "-30.2", "--yes").stdout


def test_nothing_is_steered_if_the_record_cannot_be_written(bench, tmp_path):
    device(bench, "steer", "csac", "--frequency", "1e-11", "--yes", "--record", tmp_path, status=1)
    assert bench.laboratory.clock("device").steering == 0


def test_test_writes_a_report_and_fails_with_the_contract(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert device(bench, "test", "34980a", "--channel", 1102, "--json").json["passed"]
    assert '> "ROUT:CLOS (@1102)\\n"' in (tmp_path / "34980a-report.txt").read_text()
    assert "failed  selects channels" in device(bench, "test", "34980a", "--channel", 1105, status=1).stdout


@pytest.mark.parametrize(
    "arguments", [("read", "prs10", "--line", "fast"), ("send", "prs10", "ID?\rRS 1"), ("read", "34980a")]
)
def test_bad_usage_is_a_sentence(bench, arguments):
    assert device(bench, *arguments, status=2).stderr.startswith("error: ")


def test_find_gives_the_keys_that_scripts_rely_on(bench):
    found = refsys("device", "find", bench.address("5071a"), "--json").json
    keys = ("model", "line", "serial", "firmware")
    assert [found[key] for key in keys] == ["5071a", None, "US50120845(H)", "5216"]


def test_ports_are_listed_under_their_stable_names_without_being_opened(tmp_path, monkeypatch):
    (tmp_path / "ttyACM0").touch()
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id" / "usb-u-blox").symlink_to(tmp_path / "ttyACM0")
    port = ListPortInfo(str(tmp_path / "ttyACM0"))
    port.vid, port.pid = 0x1546, 0x01A9
    monkeypatch.setattr(ports, "comports", lambda: [port])
    monkeypatch.setattr(ports, "_STABLE_NAMES", tmp_path / "by-id")
    (listed,) = refsys("device", "ports", "--json").json["ports"]
    assert (listed["address"], listed["usb_id"]) == (str(tmp_path / "by-id" / "usb-u-blox"), "1546:01a9")


def test_a_query_that_is_refused_is_a_warning_and_the_rest_is_read():
    faults = [{"kind": "unknown_command", "target": "5071a", "command": "DIAG:GAIN?"}]
    with in_real_time(instruments={"5071a": {"model": "5071a", "tcp": 0, "baud": 10**6}}, faults=faults) as running:
        result = device(running.bench, "read", "5071a", "--json")
    assert (len(result.json["values"]), result.stderr.count("refused DIAG:GAIN?")) == (20, 1)
