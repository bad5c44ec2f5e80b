"""`sigma_ns` must hold what a short solution really misses. These stations played no part in choosing its terms."""

import numpy as np

from refsys.core.time import HOUR
from refsys.formats.rinex.observations import read_observations
from refsys.timing.ppp.inputs import PppSettings
from refsys.timing.ppp.solve import solve
from refsys.workflows.ppp.products import ProductFiles, read_products
from support.ppp import files

EUROPE, NIST = "brus-cagz-2011-283", "nist-2023-001"


def pieces_less_the_day(folder, pattern, orbits, clocks):
    """The errors and the sigmas of six pieces of 4 h."""
    day = read_observations(*files(folder, pattern), systems="G", codes={"C1C", "C1W", "C2W", "L1C", "L1W", "L2W"})
    given = ProductFiles(files(folder, orbits), files(folder, clocks), files(folder, "*.atx.gz"))
    products = read_products(given, "G", (day.times[0], day.times[-1]), [day.site.antenna_type], [])
    settings = PppSettings(interval_s=120)
    whole = solve(day, products, settings).clock
    for start in day.times[0] + 4 * HOUR * np.arange(6):
        piece = solve(day.between(start, start + 4 * HOUR), products, settings).clock
        _, own, theirs = np.intersect1d(piece.times, whole.times, return_indices=True)
        yield piece.values[own] - whole.values[theirs], piece.sigmas[own]


def test_pieces_of_four_hours_are_within_three_sigmas_of_the_whole_day():
    pieces = [
        *pieces_less_the_day(NIST, "*.crx.gz", "WUM*SP3.gz", "*CLK.gz"),
        *pieces_less_the_day(EUROPE, "cagz2830*", "igs1657[012].sp3.gz", "*.clk.gz"),
    ]
    assert np.mean([(np.abs(errors) < 3 * sigmas).all() for errors, sigmas in pieces]) >= 0.9
    errors, sigmas = map(np.concatenate, zip(*pieces, strict=True))
    assert np.median(sigmas) < 3 * errors.std()
