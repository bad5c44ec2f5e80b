"""A station folder with finished days, made without a daemon."""

import numpy as np

from refsys.core.observations import Observations, SystemObservations
from refsys.core.time import SECOND, day_start
from refsys.formats.files import write_file
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.toml_text import toml_text
from refsys.station.folder.ledger import DayRecord

CGGTTS, RINEX = "cggtts/GZXX0161.050", "rinex/XX0100XXX_R_20260100000_01D_30S_MO.rnx"


def finished_day(folder, final=True):
    times = day_start(61050) + np.arange(3) * 30 * SECOND
    table = SystemObservations(np.arange(3), np.full(3, 5, np.int16), {"C1C": 2e7 + np.arange(3.0)})
    (folder / "rinex").mkdir(parents=True, exist_ok=True)
    write_observations(folder / RINEX, Observations(times, {"G": table}), created=int(times[-1]))
    write_file(folder / CGGTTS, b"tracks\r\n" * 20_000)
    DayRecord(receiver="rx", mjd=61050, final=final, files={CGGTTS: "cggtts", RINEX: "observations"}).keep(folder)


def write_station(folder, address="socket://127.0.0.1:1", **tables):
    """With a room sensor alone. Give it an address before you run it."""
    head = {"version": 1, "laboratory": {"name": "X", "code": "XX"}, "status_page": {"port": 0}}
    sensors = {"room": {"model": "vaisala", "address": address, "poll_s": 1}}
    write_file(folder / "station.toml", toml_text(head | {"sensors": sensors} | tables))


def delivering_station(folder):
    finished_day(folder)
    (folder / "share").mkdir()
    write_station(folder, delivery={"to": {"backup": {"folder": "share"}}})
