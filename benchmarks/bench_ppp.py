"""A real GPS day beside RTKLIB's PPP of the same files; and ten emulated days in one arc beside one of them."""

import gzip
import re

import hatanaka
import numpy as np
from measure import DATA, REFSYS, Row, in_turn, print_table

from refsys.core.time import DAY, SECOND, from_calendar
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.emulators.laboratory.truth import Laboratory
from refsys.emulators.sky.observing import observe
from refsys.emulators.sky.products import ABSENT_MODELS, write_true_products
from refsys.formats.rinex.observation_writer import write_observations
from refsys.formats.settings import check_settings


def run(scratch) -> list[Row]:
    return [real_day(scratch), ten_days(scratch)]


def esbc_commands(scratch, antex_files=(), galileo=False) -> tuple[list, list]:
    """Ours and RTKLIB's, on the same unpacked files."""
    folder = DATA / "stations" / "esbc-2020-177"

    def unpacked(name, *patterns, sources=()):
        sources = sources or [next(folder.glob(pattern)) for pattern in patterns]
        (scratch / name).write_bytes(b"".join(gzip.decompress(source.read_bytes()) for source in sources))
        return scratch / name

    observations, settings = scratch / "esbc.obs", scratch / "ppp.conf"
    observations.write_bytes(hatanaka.decompress(next(folder.glob("*MO.crx.gz"))))
    before, orbits = unpacked("176.sp3", "GRG*1760*SP3.gz"), unpacked("177.sp3", "GRG*1770*SP3.gz")
    clocks, antex = unpacked("177.clk", "*CLK.gz"), unpacked("antennas.atx", "igs20*", "igs08*", sources=antex_files)
    text = (folder / "reference" / "ESBC_ppp_static.conf").read_text()
    text = re.sub(r"(?m)^pos1-navsys.*", "pos1-navsys=9", text) if galileo else text
    settings.write_text(text.replace("=antennas.atx", f"={antex}").replace("out-outstat=state", ""))
    products = ["--orbits", before, "--orbits", orbits, "--clocks", clocks, "--antex", antex]
    peer_files = [observations, unpacked("esbc.nav", "*MN.rnx.gz"), before, orbits, clocks]
    return (
        [*REFSYS, "ppp", observations, *products, "--out", scratch / "esbc.csv"],
        ["rnx2rtkp", "-k", settings, "-o", scratch / "esbc.pos", *peer_files],
    )


def real_day(scratch) -> Row:
    ours, peer = in_turn(*esbc_commands(scratch))
    for name in ("esbc.csv", "esbc.pos"):
        if len((scratch / name).read_text().splitlines()) < 2800:
            raise RuntimeError(f"{name} does not cover the day.")
    ratio = ours.wall_s / peer.wall_s
    return Row(
        "PPP of a 30 s GPS day",
        f"{ours.wall_s:.2f} s, {ours.memory_mb:.0f} MB",
        f"RTKLIB `rnx2rtkp`, static PPP, {peer.wall_s:.2f} s",
        f"{ratio:.2f} of its time",
        "its time, under 500 MB",
        ratio <= 1 and ours.memory_mb < 500,
    )


def ten_days(scratch) -> Row:
    tables = {"start": "2024-05-06T00:00:00", "sky": {"systems": "G"}, "antennas": {"roof": {}}}
    laboratory, days = Laboratory(check_settings(tables, LaboratoryDescription, "the benchmark")), []
    for start in from_calendar(2024, 5, 6, 0) + DAY * np.arange(1, 11):
        true = write_true_products(laboratory, scratch / str(start), int(start), int(start) + DAY)
        observed = observe(laboratory, "lab", np.arange(start, start + DAY, 30 * SECOND), signals=("G1W", "G2W"))
        write_observations(rinex := scratch / f"{start}.rnx", observed, created=int(start))
        days.append([rinex, "--orbits", true.orbits, "--clocks", true.clocks])
    command = [
        *REFSYS,
        "ppp",
        "--antex",
        true.antex,
        "--without",
        ",".join(ABSENT_MODELS),
        "--out",
        scratch / "lab.csv",
    ]
    one, ten = in_turn(command + days[0], command + [word for day in days for word in day], rounds=2)
    clock_ns = np.loadtxt(scratch / "lab.csv", delimiter=",", skiprows=1)[:, 2]
    if len(clock_ns) != 28_800 or np.abs(clock_ns).max() > 0.2:
        raise RuntimeError(f"{len(clock_ns)} epochs were solved, and they miss by up to {np.abs(clock_ns).max()} ns.")
    ratio = ten.wall_s / one.wall_s
    return Row(
        "PPP of ten emulated days in one arc",
        f"{ten.wall_s:.2f} s, {ten.memory_mb:.0f} MB",
        f"refsys on one of them, {one.wall_s:.2f} s",
        f"{ratio:.1f} times as long",
        "about ten times",
        ratio <= 12,
    )


if __name__ == "__main__":
    print_table(run)
