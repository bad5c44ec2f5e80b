"""An emulated day by cable, as hourly files from an FTP server, and with an outage that is filled afterwards."""

import os
import sys
from pathlib import Path

from measure import Row, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from refsys.station.folder.station import Station
from refsys.workflows.station.log_files.filling import fill_outages
from support.file_servers import PASSWORD, USER, ftp_server
from support.log_files import by_cable, by_files, own_files, track_lines

START, HOURS = "2026-01-14T23:59:00", 24.5
LATE, CUT = {3, 11, 12}, 7


def run(scratch: Path) -> list[Row]:
    cable = by_cable(scratch / "cable", START, HOURS * 3600)
    hours, card = own_files(cable, 3600), scratch / "card"
    card.mkdir()

    def compared(case: str, folder: Path, whole: bool) -> Row:
        ours, theirs = set(track_lines(folder)), set(track_lines(cable.folder))
        result = f"{len(ours & theirs)} equal"
        print(case, len(ours), len(theirs), result, file=sys.stderr, flush=True)
        target = "all equal" if whole else "fewer"
        return Row(case, f"{len(ours)} tracks", f"{len(theirs)} by cable", result, target, (ours == theirs) == whole)

    os.environ["RECEIVER_PASSWORD"] = PASSWORD
    login = {"user": USER, "password": {"env": "RECEIVER_PASSWORD"}}
    with ftp_server(card) as url, by_files(scratch / "files", "2026-01-16T00:40:00", url, **login) as (lab, station):
        for hour in (one for one in range(len(hours)) if one not in LATE):
            (card / f"{hour:02d}.sbf").write_bytes(hours[hour][: len(hours[hour]) // 2 if hour == CUT else None])
        lab.run(900)
        rows = [compared("Three hourly files missing and one cut", station.folder, False)]
        for hour in (*LATE, CUT):
            (card / f"{hour:02d}.sbf").write_bytes(hours[hour])
        lab.run(1200)
    rows.append(compared("After the late files", station.folder, True))
    broken = by_cable(scratch / "broken", START, HOURS * 3600, outage=(9.3 * 3600, 3 * 3600)).folder
    rows.append(compared("An outage of three hours", broken, False))
    fill_outages(Station.load(broken), [card])
    rows.append(compared("After it was filled", broken, True))
    return rows


if __name__ == "__main__":
    print_table(run)
