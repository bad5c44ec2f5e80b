"""A station as one end of an SBAS link: ranges from its RINEX files, and messages from its archive."""

from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.observations import Position
from ...core.time import day_start
from ...station.folder.archive.parts import compressed, list_parts
from ...station.folder.archive.taken import PACKED
from ...station.folder.ledger import made_products
from ...station.folder.station import Station
from ..links.days import Days
from .sources import SbasSource

_NEAREST_CODE: Final = "GPS:C1"


def geo_source(
    folder: Path, receiver: str | None, days: Days, position: Position | None, delay_ns: float | None
) -> SbasSource:
    """A position or a delay that is given replaces the station's."""
    station = Station.load(folder)
    name = station.receiver_name(receiver)
    history = station.history(name)
    # Files are cut at GPS midnight, so a UTC day ends in the next one.
    products = [
        product
        for product in made_products(folder)
        if product.receiver == station.archive_name(name)
        and product.kind != "cggtts"
        and days.first <= product.mjd <= days.last + 1
    ]
    if not products:
        raise DataError.at(folder, None, f"{name} has no RINEX file of {days}; a day's is written when it ends.")
    made = {product.mjd for product in products}
    span = day_start(min(made)), day_start(max(min(made), min(max(made), days.last)) + 1)
    periods = [one for one in history.periods if one.first < span[1] and one.last >= max(span[0], one.first)]
    setups = [period.setup for period in periods or history.periods[-1:]]
    if not position and len({setup.receiver.position for setup in setups}) > 1:
        raise DataError.at(
            folder, None, f"the position of {name} changed within {days}; take the days before and after apart."
        )
    section = setups[-1].receiver
    parts = [
        part.raw
        for part in list_parts(station.archive(name))
        if part.mjd in made and part.extension not in ("rnx", PACKED)
    ]
    captures = [path for raw in parts for path in (raw, compressed(raw)) if path.exists() and path.stat().st_size]

    def recorded_delay_ns(times: Instants, warnings: list[str]) -> Floats:
        starts = history.changes(int(times[0]), int(times[-1]))
        try:
            totals = [station.delays(name, start).total_ns(_NEAREST_CODE) for start in starts]
        except DataError as error:
            raise DataError.at(folder, None, f"{error} Give the GEO's TOT DLY as an option.") from None
        if all(station.is_calibrated(name, start) for start in starts):
            warnings.append(
                f"{folder}: the delay of {_NEAREST_CODE} is used. A GEO's narrower signal may have another."
            )
        else:
            warnings.append(f"{folder}: {name} is uncalibrated, so its delays are in the result.")
        return np.array(totals)[np.searchsorted(starts, times, side="right") - 1]

    unwired = f"{folder}: {name} is wired to no reference clock, so the local clock is its own."
    return SbasSource(
        [product.path for product in products],
        position or section.position,
        recorded_delay_ns if delay_ns is None else delay_ns,
        setups[-1].marker,
        captures,
        (unwired,) if section.wiring == "none" else (),
    )
