"""Real links whose true frequency is zero, cut into pieces: two receivers on one clock, or a steered clock."""

import functools
from dataclasses import replace

import numpy as np

from refsys.core.time import HOUR
from refsys.timing.links.link import Link, summarise
from refsys.workflows.links.compare import LinkSettings, clock_offset, compare
from refsys.workflows.links.days import Days
from support.outside import real


def _at_cepnt(kind):
    return tuple(f"cepnt-netr9/{kind}TF0{receiver}60.302" for receiver in (1, 2)), LinkSettings()


TUNED_ON = (
    (("nmia-openttp/trimble", "nmia-openttp/javad"), LinkSettings()),
    *map(_at_cepnt, ("GZ", "CZB")),
    (("gtr51",), LinkSettings()),
    (("ugr-polarx5tr",), LinkSettings()),
    (("syref25",), LinkSettings(days=Days(59543, 59551))),
)
REPORTED_ON = (
    (("nmia-travelling/GMRX0157.607", "nmia-travelling/GMRX0257.607"), LinkSettings()),
    *map(_at_cepnt, ("EZ", "CZC", "CZI")),
    (("gtr51", "gtr51"), LinkSettings(codes="GPS:L1C", codes_b="GPS:L1P")),
    (("gtr51",), LinkSettings(codes="GAL")),
    (("ugr-polarx5tr",), LinkSettings(codes="GAL")),
    (("cepnt-netr9/GZTF0160.302",), LinkSettings()),
    (("syref25",), LinkSettings(days=Days(59552, 59568))),
)


@functools.cache
def _series(places, settings):
    ends = [[real(f"cggtts/{place}")] for place in places]
    return (compare if len(ends) == 2 else clock_offset)(*ends, settings).link.series


def coverage(links, hours):
    """The number of pieces, the share that k = 2 covers, and the median uncertainty over its link's RMS error."""
    covered, ratios = [], []
    for series in (_series(*link) for link in links):
        elapsed = (series.times - series.times[0]) / HOUR
        found = []
        for start in np.arange(0, elapsed[-1] - hours + 0.9, 1 if elapsed[-1] < 60 else 7):
            rows = (start <= elapsed) & (elapsed < start + hours)
            piece = replace(series, times=series.times[rows], values=series.values[rows], sigmas=None)
            found.append(summarise(Link.of_series(piece, "")).frequency)
        errors, uncertainties = np.array([(one.offset, one.uncertainty) for one in found]).T
        covered += list(np.abs(errors) < 2 * uncertainties)
        ratios += list(uncertainties / np.sqrt(np.mean(errors**2)))
    return len(covered), float(np.mean(covered)), float(np.median(ratios))
