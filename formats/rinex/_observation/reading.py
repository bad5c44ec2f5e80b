"""Go through an observation file once, a block at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ....core.observations import SystemObservations
from ....core.satellites import SYSTEM_NAMES
from .._text.documents import documents
from .._text.faults import Faults
from .epochs import FIELD_WIDTH, VALUES_PER_LINE_2, Run, runs
from .header import Column, ObservationHeader
from .values import read_values


def blocks(
    path: Path, wanted: Callable[[str, str], bool], faults: Faults
) -> Iterator[tuple[ObservationHeader, Run, dict[str, SystemObservations]]]:
    """Epochs in the file's order, with their header and their values. `wanted` is asked about a system and a code."""
    identities = set()
    any_record = False
    for document in documents(path, "observation", faults):
        header = ObservationHeader(document.header, faults)
        identities.add((header.site.marker, header.site.receiver_serial))
        for run in runs(document.body, document.first_line, header, faults):
            any_record |= bool(len(run.line))
            for system in list(header.miscounted):
                if widest := _widest_record(run, system, header):
                    header.settle_count(system, widest)
            yield header, run, _tables(run, header, wanted, faults)
    if len(identities) > 1:
        faults.add(None, "it joins files of different markers or receivers; the first is reported")
    if not any_record:
        raise faults.fatal("the file has a header but no readable epoch")


def _tables(
    run: Run, header: ObservationHeader, wanted: Callable[[str, str], bool], faults: Faults
) -> dict[str, SystemObservations]:
    tables = {}
    known = np.zeros(len(run.system), bool)
    for system in SYSTEM_NAMES:
        rows = run.system == ord(system)
        if header.width(system) and rows.any():
            known |= rows
            if columns := [column for column in header.columns(system) if wanted(system, column.code)]:
                tables[system] = read_values(run, system, columns, header, faults)
                _name_departures(run, system, columns, tables[system], header, faults)
    cause = "a record of a constellation that the header does not describe was left out"
    faults.add_each(run.lines.first_number + run.line[~known], cause)
    return tables


def _name_departures(
    run: Run, system: str, columns: list[Column], table: SystemObservations, header: ObservationHeader, faults: Faults
) -> None:
    """Values under names that the format does not give this constellation."""
    for column in columns:
        if column.name[0] == "P" and column.code[2] not in "WP" and column.code in table.values:
            cause = f"{column.name} is no RINEX type for {SYSTEM_NAMES[system]}, and is read as {column.code}"
            faults.add(None, cause, int(np.isfinite(table.values[column.code]).sum()))
    if unknown := header.unknown_columns(system):
        for name, values in read_values(run, system, unknown, header, Faults(faults.path)).values.items():
            cause = f"a value of {name} for {SYSTEM_NAMES[system]} names no further signal, and was left out"
            faults.add(None, cause, int(np.isfinite(values).sum()))


def _widest_record(run: Run, system: str, header: ObservationHeader) -> int:
    """In values. Version 2 has one list of types for every system."""
    if header.version >= 3:
        lines = run.line[run.system == ord(system)].tolist()
        return max((-((3 - len(run.lines[line].rstrip())) // FIELD_WIDTH) for line in lines), default=0)
    above = (header.width(system) - 1) // VALUES_PER_LINE_2
    lengths = [len(run.lines[line + above].rstrip()) for line in run.line.tolist()]
    return above * VALUES_PER_LINE_2 - (-max(lengths) // FIELD_WIDTH) if lengths else 0
