"""Ranging codes by their CGGTTS names, the RINEX observations that measure them, and their group delays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, TypeVar

import numpy as np

from ..core.arrays import Floats, Table
from ..core.navigation import KEPLER
from ..core.observations import SystemObservations
from .signals import carrier_frequency

_Seconds = TypeVar("_Seconds", float, Floats)

SYSTEM_WORDS: Final = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDS", "J": "QZS", "I": "IRN", "S": "SBS"}


@dataclass(frozen=True)
class Signal:
    system: str
    word: str
    band: str
    attributes: str
    """The last letters of the RINEX codes that measure it, the preferred one first."""
    frc: str
    """What CGGTTS calls a single-frequency track of it."""
    group_delay_known: bool = True
    """False where the ephemerides' group delays are no more than a stand-in for this signal's."""
    components: str = ""
    """The attributes of its pilot and its data code, where the modernised messages give their group delays."""

    @property
    def name(self) -> str:
        """The key of its delay, such as GPS:P1."""
        return f"{SYSTEM_WORDS[self.system]}:{self.word}"

    def component(self, table: SystemObservations) -> str:
        """The code whose group delay suits these observations. Receivers that track both follow the pilot."""
        observed = (one for one in self.attributes if np.isfinite(table.values.get(f"C{self.band}{one}", [])).any())
        first = next(observed, "")
        return self.band + (first if first and first in self.components else self.components[:1])

    def pseudoranges(self, table: SystemObservations) -> Floats:
        """For each row the first of its RINEX codes that is present, else NaN."""
        merged = np.full(len(table), np.nan)
        for attribute in reversed(self.attributes):
            if (column := table.values.get(f"C{self.band}{attribute}")) is not None:
                np.copyto(merged, column, where=(column != 0) & (np.abs(column) < 1e9))
        return merged


SIGNALS: Final = {
    signal.name: signal
    for signal in (
        Signal("G", "C1", "1", "C", "L1C", components="C"),
        Signal("G", "P1", "1", "WPY", "L1P"),
        Signal("G", "L1C", "1", "LXS", "L1X", components="LS"),
        Signal("G", "C2", "2", "LXSC", "L2C", components="L"),
        Signal("G", "P2", "2", "WPYD", "L2P"),
        Signal("G", "L5", "5", "QXI", "L5C", group_delay_known=False, components="QI"),
        Signal("R", "C1", "1", "C", "L1C"),
        Signal("R", "P1", "1", "P", "L1P"),
        Signal("R", "C2", "2", "C", "L2C"),
        Signal("R", "P2", "2", "P", "L2P"),
        Signal("E", "E1", "1", "CXB", "E1"),
        Signal("E", "E5a", "5", "QXI", "E5a"),
        Signal("E", "E5b", "7", "QXI", "E5b"),
        Signal("C", "B1I", "2", "IXQ", "B1i"),
        Signal("C", "B2I", "7", "IXQ", "B2i"),
        Signal("C", "B3I", "6", "IXQ", "B3i"),
        Signal("C", "B1C", "1", "PXD", "B1C", group_delay_known=False, components="PD"),
        Signal("C", "B2a", "5", "PXD", "B2a", group_delay_known=False, components="PD"),
        Signal("J", "C1", "1", "C", "L1C", components="C"),
        Signal("J", "L1C", "1", "LXS", "L1X", components="LS"),
        Signal("J", "C2", "2", "LXS", "L2C", components="L"),
        Signal("J", "L5", "5", "QXI", "L5C", group_delay_known=False, components="QI"),
        Signal("I", "L5", "5", "AXBC", "L5C"),
        Signal("I", "S", "9", "AXBC", "S"),
    )
}


def modern_group_delays(system: str, terms: Mapping[str, _Seconds]) -> dict[str, _Seconds]:
    """By RINEX code, from those of a message's terms that are there: `tgd`, or `tgd_1` and `tgd_5`, and `isc_5Q`.

    GPS and QZSS subtract an inter-signal correction from their one TGD (IS-GPS-200, 30.3.3.3.1.1.1). BeiDou gives a
    TGD for each pilot, and adds the correction for the data code.
    """
    corrections = {name.removeprefix("isc_"): value for name, value in terms.items() if name.startswith("isc_")}
    if system != "C":
        return {code: terms["tgd"] - value for code, value in corrections.items()}
    pilots = {f"{band}P": terms[f"tgd_{band}"] for band in "15"}
    return pilots | {code: pilots[f"{code[0]}P"] + value for code, value in corrections.items()}


def group_delay(ephemerides: Table, system: str, band: str) -> Floats:
    """The seconds by which a code on that band leaves later than the records' clock polynomials say.

    NaN where a record cannot tell: Galileo's F/NAV knows nothing of E5b.
    """
    if ephemerides.dtype != KEPLER:
        return np.zeros(ephemerides.shape)
    first, second = np.asarray(ephemerides["tgd"]), np.asarray(ephemerides["tgd2"])
    if system == "C":
        # The clock is that of B3I. B1C lies next to B1I, and takes its delay for want of its own.
        return {"1": first, "2": first, "7": second}.get(band, np.zeros(ephemerides.shape))
    if system in "GJ" and band == "5":
        return first  # IS-GPS-705 with no inter-signal correction; real satellites fit it better than 1/f²
    # Elsewhere the clock is that of an ionosphere-free pair, so the delays of its two codes go as 1/f².
    ratio = (carrier_frequency(system, "9" if system == "I" else "1") / carrier_frequency(system, band)) ** 2
    if system != "E":
        return np.asarray(ratio * first)
    inav = ephemerides["message"] == "INAV"
    if band == "7":
        return np.where(inav, ratio * second, np.nan)
    return np.asarray(np.where(inav, second, first) + (ratio - 1) * first)
