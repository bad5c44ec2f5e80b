"""The order of the numbers in an ephemeris: three beside its time, then four on each line."""

from typing import Final

_COMMON: Final = (
    "af0", "af1", "af2",
    "iode", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "i_dot",
)  # fmt: skip
ESSENTIAL_FIELDS: Final = len(_COMMON)
_GPS: Final = (
    *_COMMON,
    "sources",
    "week",
    "l2p_flag",
    "accuracy",
    "health",
    "tgd",
    "iodc",
    "transmitted",
    "fit_interval",
)

KEPLER_FIELDS: Final = {
    "G": _GPS,
    "E": (*_COMMON, "sources", "week", "", "accuracy", "health", "tgd", "tgd2", "transmitted", ""),
    "C": (*_COMMON, "", "week", "", "accuracy", "health", "tgd", "tgd2", "transmitted", "iodc"),
    "J": _GPS,
    "I": (*_COMMON, "", "week", "", "accuracy", "health", "tgd", "", "transmitted", ""),
}
"""A spare field has no name."""

_CNAV: Final = {"tgd": 25, "isc_1C": 27, "isc_2L": 28, "isc_5I": 29, "isc_5Q": 30}
_CNAV_2: Final = {**_CNAV, "isc_1S": 31, "isc_1L": 32}
GROUP_DELAY_FIELDS: Final = {
    **{f"{system} CNAV": (9, _CNAV) for system in "GJ"},
    **{f"{system} CNV2": (10, _CNAV_2) for system in "GJ"},
    "C CNV1": (10, {"isc_1D": 27, "tgd_1": 29, "tgd_5": 30}),
    "C CNV2": (10, {"isc_5D": 28, "tgd_1": 29, "tgd_5": 30}),
}
"""For version 4's records of the modernised messages: their lines, and the places of the terms that are used."""

STATE_VECTOR_FIELDS: Final = {
    "R": {"af0": 0, "af1": 1, "transmitted": 2, "health": 6, "channel": 10, "age_days": 14},
    "S": {"af0": 0, "af1": 1, "transmitted": 2, "health": 6, "accuracy": 10, "iode": 14},
}
VECTOR_FIELDS: Final = {"position": [3, 7, 11], "velocity": [4, 8, 12], "acceleration": [5, 9, 13]}
"""These are in kilometres."""

UNKNOWN: Final = 0.999e9
"""A value from here up, written 0.9999E9 or with more nines, stands for one that is not known."""

UNKNOWN_CHANNEL: Final = 99
"""For a GLONASS ephemeris whose channel is blank or impossible. The observations may still give it."""

TIME_OFFSET_LABEL: Final = "TIME SYSTEM CORR"
IONOSPHERE_NAMES: Final = {"G": "GPS", "E": "GAL", "C": "BDS", "J": "QZS", "I": "IRN"}
