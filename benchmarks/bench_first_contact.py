"""How long `device find` takes, and what it costs a station when its drivers must bend."""

import time
from contextlib import suppress
from pathlib import Path

from measure import Row, print_table

from refsys.core.errors import InstrumentError
from refsys.core.plugins import EMULATORS, load_plugin, plugin_names
from refsys.core.time import SECOND
from refsys.scenarios.kit import Scenario
from refsys.station.daemon.service import Service
from refsys.workflows.device import find_device

HOURS = 2
BAUDS = (4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800)
SPOILT = {
    "tic": [("ignored_command", ":STAT:QUES:EVEN?"), ("unknown_command", ":FUNC?")],
    "cs": [("unknown_command", "DIAG:GAIN?"), ("ignored_command", "DIAG:TEMP?")],
    "rb": [("unknown_command", "AD10?")],
}


def search_s(folder: Path, table: dict, faults=()) -> tuple[float, tuple[str, ...]]:
    """In the laboratory's time, which a real port would take too."""
    with Scenario(folder, awkward=True, sky={"systems": "G"}, instruments={"it": table}, faults=faults) as lab:
        began, models = lab.bench.now, ()
        with suppress(InstrumentError):
            models = find_device(lab.bench.address("it"), host=lab.host).models
        return (lab.bench.now - began) / SECOND, models


def finding(scratch: Path) -> list[Row]:
    searches = {}
    for model in plugin_names(EMULATORS):
        emulator = load_plugin(EMULATORS, model)
        for baud in (None, *(BAUDS if emulator.medium == "serial" or "port" in emulator.Options.model_fields else ())):
            searches[model, baud] = search_s(scratch, {"model": model, "baud": baud})
    missed = [case for case, (_, models) in searches.items() if case[0] not in models]
    factory_s = max(seconds for (_, baud), (seconds, _) in searches.items() if baud is None)
    longest_s = max(seconds for seconds, _ in searches.values())
    empty_s, _ = search_s(scratch, {"model": "prs10"}, [{"kind": "silence", "target": "it"}])
    return [
        Row(
            "device find: every emulator, at its factory speed and eight others",
            f"{len(searches) - len(missed)} of {len(searches)} named {missed or ''}",
            f"an empty port {empty_s:.1f} s",
            f"at most {factory_s:.1f} s from the factory, {longest_s:.1f} s at any speed",
            "all, within 30 s",
            not missed and max(longest_s, empty_s) < 30,
        )
    ]


class Readings(Service):
    def __init__(self) -> None:
        self.seconds: list[int] = []

    def on_interval(self, name, interval) -> None:
        self.seconds += [interval.stamp.monotonic_ns // SECOND] * (interval.value is not None)


def station_load(folder: Path, spoilt: dict) -> tuple[float, int]:
    """The share of a core, emulators included, and the seconds between the first and last reading that have none."""
    instruments = {"tic": {"model": "53230a"}, "cs": {"model": "5071a"}, "rb": {"model": "prs10"}}
    faults = [{"kind": kind, "target": name, "command": text} for name in spoilt for kind, text in spoilt[name]]
    with Scenario(folder, instruments=instruments, faults=faults) as lab:
        readings = Readings()
        lab.station("a", counters={"tic": {}}, standards={"cs": {"poll_s": 10}, "rb": {"poll_s": 10}}).start(readings)
        began = time.process_time()
        lab.run(HOURS * 3600)
        share = (time.process_time() - began) / (HOURS * 3600)
    return share, readings.seconds[-1] - readings.seconds[0] + 1 - len(readings.seconds)


def bending(scratch: Path) -> list[Row]:
    (plain, _), (bent, lost) = station_load(scratch / "plain", {}), station_load(scratch / "bent", SPOILT)
    return [
        Row(
            "A counter and two standards polled every 10 s, with five queries refused or ignored",
            f"{bent:.3%} of a core, {lost} readings lost",
            f"with none spoilt {plain:.3%}",
            f"{bent / plain:.2f} times",
            "under 0.3 % more, none lost",
            bent - plain < 0.003 and not lost,
        )
    ]


def run(scratch: Path) -> list[Row]:
    return finding(scratch) + bending(scratch)


if __name__ == "__main__":
    print_table(run)
