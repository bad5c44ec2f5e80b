"""A four-constellation RINEX day to CGGTTS, beside RTKLIB's code-only solution; and the share of the checks in it."""

import cProfile
import gzip
import pstats
import time

import hatanaka
from measure import DATA, REFSYS, Row, in_turn, print_table

from refsys import Delays
from refsys.workflows.tracks.files import FileFacts
from refsys.workflows.tracks.rinex import cggtts_from_rinex

# No function here calls another of them.
CHECKS = {"_agreeing", "_note_contradictions", "_doubt_position"}


def checks_share(observations, navigation) -> tuple[float, float]:
    """The processor time of the checks and of all the work, with no start-up to dilute them."""
    runs = []
    for _ in range(3):
        with cProfile.Profile(time.process_time) as profile:
            cggtts_from_rinex([observations], [navigation], None, None, Delays(uncalibrated=True), FileFacts())
        stats = pstats.Stats(profile).stats
        by_name = {name: row for (_, _, name), row in stats.items()}
        in_choice = [row[3] for (*_, name), row in by_name["contradictions"][4].items() if name == "choose_ephemerides"]
        runs.append((sum(in_choice) + sum(by_name[name][3] for name in CHECKS), by_name["cggtts_from_rinex"][3]))
    return min(runs, key=lambda run: run[1])


def run(scratch) -> list[Row]:
    folder = DATA / "stations" / "esbc-2020-177"
    observations, navigation = scratch / "esbc.obs", scratch / "esbc.nav"
    observations.write_bytes(hatanaka.decompress(next(folder.glob("*MO.crx.gz"))))
    navigation.write_bytes(gzip.decompress(next(folder.glob("*MN.rnx.gz")).read_bytes()))
    ours, peer = in_turn(
        [*REFSYS, "cggtts", "make", observations, "--nav", navigation, "--out", scratch / "cggtts"],
        ["rnx2rtkp", "-p", "0", "-sys", "G,R,E,C", "-o", scratch / "esbc.pos", observations, navigation],
        rounds=5,
    )
    made = sorted(path.name[0] for path in (scratch / "cggtts").iterdir())
    if made != list("CEGR"):
        raise RuntimeError(f"Files of four constellations were expected, and there are those of {made}.")
    ratio = ours.cpu_s / peer.cpu_s
    checks_s, whole_s = checks_share(observations, navigation)
    added = checks_s / (whole_s - checks_s)
    return [
        Row(
            "A RINEX day of four constellations to CGGTTS",
            f"{ours.cpu_s:.2f} s of processor time, {ours.memory_mb:.0f} MB",
            f"RTKLIB `rnx2rtkp -p 0`, {peer.cpu_s:.2f} s",
            f"{ratio:.2f} of its time",
            "0.2 of its time, under 400 MB",
            ratio <= 0.2 and ours.memory_mb < 400,
        ),
        Row(
            "Its checks of ephemerides, epochs and the position",
            f"{checks_s * 1000:.0f} ms under the profiler",
            f"the rest of the work, {(whole_s - checks_s) * 1000:.0f} ms",
            f"{added * 100:.1f} % added",
            "under 15 %",
            added < 0.15,
        ),
    ]


if __name__ == "__main__":
    print_table(run)
