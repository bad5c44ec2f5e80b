"""What the satellites broadcast: ephemerides, ionosphere models and offsets between time scales.

Every time in these records is an instant on the GPS scale, whatever scale the satellite uses. Angles are
radians and lengths metres.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

import numpy as np

from .arrays import Table
from .display import readable
from .time import DAY

_ORBIT: Final = (
    "sqrt_a", "e", "m0", "delta_n", "i0", "i_dot", "omega0", "omega_dot", "omega",
    "cuc", "cus", "crc", "crs", "cic", "cis",
)  # fmt: skip

# Each moves a satellite by about a metre.
_ROUNDING: Final = {
    **dict.fromkeys(("e", "m0", "i0", "omega0", "omega", "cuc", "cus", "cic", "cis"), 4e-8),
    **dict.fromkeys(("delta_n", "i_dot", "omega_dot"), 1e-11),
    "sqrt_a": 1e-4,
    "crc": 1.0,
    "crs": 1.0,
    "af1": 1e-12,
    "position": 1.0,
    "velocity": 1e-3,
}

KEPLER: Final = np.dtype(
    [
        ("system", "U1"),
        ("number", "i2"),
        ("message", "U4"),  # as RINEX 4 names it: LNAV, INAV, FNAV, D1, D2
        ("toc", "i8"),
        ("toe", "i8"),
        ("transmitted", "i8"),  # toe where the source does not say
        ("af0", "f8"),  # satellite clock − system time = af0 + af1·t + af2·t², with t from toc
        ("af1", "f8"),
        ("af2", "f8"),
        *((name, "f8") for name in _ORBIT),
        ("iode", "i4"),  # also IODnav, AODE, IODEC
        ("iodc", "i4"),  # also AODC
        ("health", "i4"),  # the bits of RINEX's health field
        ("accuracy", "f8"),
        ("tgd", "f8"),  # also Galileo's BGD(E1,E5a) and BeiDou's TGD1
        ("tgd2", "f8"),  # Galileo's BGD(E1,E5b), BeiDou's TGD2
        ("fit_interval", "f8"),  # seconds; 0 where not given
        ("sources", "i4"),  # RINEX's "data sources" for Galileo, "codes on L2" for GPS and QZSS
        ("l2p_flag", "i4"),
    ]
)
"""An ephemeris of GPS, Galileo, BeiDou, QZSS or NavIC."""

STATE_VECTOR: Final = np.dtype(
    [
        ("system", "U1"),
        ("number", "i2"),
        ("toe", "i8"),
        ("transmitted", "i8"),
        ("af0", "f8"),  # satellite clock − system time = af0 + af1·t: for GLONASS −τn and +γn
        ("af1", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("acceleration", "f8", 3),
        ("health", "i4"),
        ("channel", "i4"),  # GLONASS only
        ("age_days", "i4"),  # GLONASS only
        ("accuracy", "f8"),  # SBAS only
        ("iode", "i4"),  # SBAS only
    ]
)
"""An ephemeris of GLONASS or SBAS."""

GROUP_DELAY: Final = np.dtype(
    [
        ("system", "U1"),
        ("number", "i2"),
        ("code", "U2"),  # RINEX's band and attribute, such as 5Q
        ("time", "i8"),  # when it was broadcast
        ("delay", "f8"),  # the seconds by which that code leaves later than the satellite's clock polynomial says
    ]
)
"""What only the modernised messages (CNAV, CNAV-2, B-CNAV1 and B-CNAV2) say about a code."""


@dataclass(frozen=True)
class IonosphereModel:
    """Klobuchar's α0…α3 and β0…β3 as broadcast (seconds and semicircles), or Galileo's ai0…ai2."""

    system: str
    coefficients: tuple[float, ...]
    time: int
    """When it was received; for a system's only model in a RINEX header, the time of the file's middle ephemeris."""
    number: int = field(default=0, compare=False)
    """Of the satellite that sent it; 0 if unknown."""


SYSTEM_SCALES: Final = {"G": "GP", "R": "GL", "E": "GA", "C": "BD", "J": "QZ", "I": "IR", "S": "SB"}
"""By system letter, its half of the name of a `TimeOffset`."""


@dataclass(frozen=True)
class TimeOffset:
    """first scale − second scale = a0 + a1·(t − reference), whole seconds aside."""

    scales: str
    """As RINEX names the pair: GPUT, GAUT, GAGP, GLUT, BDUT, QZUT, IRUT, SBUT and so on."""
    a0: float
    a1: float
    reference: int
    source: str = ""
    """The satellite that sent it, where known."""


@dataclass(frozen=True)
class LeapAnnouncement:
    """GPS − UTC as broadcast."""

    current_s: int
    future_s: int
    effective_mjd: int | None = None
    """The first UTC day with `future_s`. None where the two are equal: the broadcast date is then stale."""


@readable
@dataclass(frozen=True)
class Navigation:
    kepler: Table = field(default_factory=lambda: np.empty(0, KEPLER))
    state_vectors: Table = field(default_factory=lambda: np.empty(0, STATE_VECTOR))
    ionosphere: tuple[IonosphereModel, ...] = ()
    time_offsets: tuple[TimeOffset, ...] = ()
    leaps: tuple[LeapAnnouncement, ...] = ()
    warnings: tuple[str, ...] = ()
    group_delays: Table = field(default_factory=lambda: np.empty(0, GROUP_DELAY))

    def __len__(self) -> int:
        """The number of ephemerides."""
        return len(self.kepler) + len(self.state_vectors)

    @classmethod
    def join(cls, parts: Iterable["Navigation"]) -> "Navigation":
        """Several sources as one, whatever their order. A repeated ephemeris keeps its first transmission."""
        given = [cls(), *parts]
        kepler = np.concatenate([part.kepler for part in given])
        state_vectors = np.concatenate([part.state_vectors for part in given])
        ionosphere = {model for part in given for model in part.ionosphere}
        offsets = {offset for part in given for offset in part.time_offsets}
        return cls(
            _distinct(kepler, ("system", "number", "message", "toc", "toe", "iode", "health", "af0")),
            _distinct(state_vectors, ("system", "number", "toe", "health", "af0")),
            tuple(sorted(ionosphere, key=lambda model: (model.time, model.system, model.coefficients))),
            tuple(sorted(offsets, key=lambda o: (o.reference, o.scales, o.source, o.a0, o.a1))),
            tuple(dict.fromkeys(leap for part in given for leap in part.leaps)),
            tuple(dict.fromkeys(warning for part in given for warning in part.warnings)),
            _daily(np.concatenate([part.group_delays for part in given])),
        )


def _daily(group_delays: Table) -> Table:
    """Of a value that is repeated all day, the first."""
    if not len(group_delays):
        return group_delays
    keys = [
        group_delays["delay"],
        group_delays["time"] // DAY,
        *(group_delays[n] for n in ("code", "number", "system")),
    ]
    order = np.lexsort([group_delays["time"], *keys])
    first = np.ones(len(order), bool)
    first[1:] = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return group_delays[order[first]]


def _distinct(ephemerides: Table, identity: tuple[str, ...]) -> Table:
    """Copies that differ by more than rounding are all kept: which is right is for `gnss.selection` to say."""
    ordered = ephemerides[np.lexsort([ephemerides[name] for name in ("transmitted", *reversed(identity))])]
    first = np.ones(len(ordered), bool)
    first[1:] = np.any([ordered[name][1:] != ordered[name][:-1] for name in identity], axis=0)
    copies = np.flatnonzero(~first)
    originals = np.maximum.accumulate(np.where(first, np.arange(len(first)), 0))[copies]
    for name in _ROUNDING.keys() & (ordered.dtype.names or ()) if len(copies) else ():
        apart = np.abs(ordered[name][copies] - ordered[name][originals]) > _ROUNDING[name]
        first[copies] |= apart.reshape(len(copies), -1).any(axis=1)
    # Such a copy may itself be repeated, as when one file is given twice.
    rivals = {ordered[index].tobytes(): index for index in copies[first[copies]].tolist()}
    first[copies] = False
    first[list(rivals.values())] = True
    return ordered[first]
