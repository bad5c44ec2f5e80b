"""Which of many precise products serve one day."""

from dataclasses import replace
from pathlib import Path

from ...core.errors import DataError
from ..ppp.products import ProductFiles
from .catalogue import Catalogue


class NoProductsError(DataError):
    """The products of that day are not there, or not yet."""


class ProductShelf:
    """Orbits, clocks, biases and attitude may be files or folders, and are sorted by their content."""

    def __init__(self, given: ProductFiles) -> None:
        # A cluster's workers have other working folders.
        self._given = ProductFiles(**{kind: tuple(map(Path.resolve, paths)) for kind, paths in vars(given).items()})
        kinds = (given.orbits, given.clocks, given.biases, given.attitude)
        sorted_once = {paths: Catalogue.of(paths) for paths in set(map(tuple, kinds))}
        self._orbits, self._clocks, self._biases, self._attitude = (sorted_once[tuple(paths)] for paths in kinds)
        self.unreadable = list(
            dict.fromkeys(self._orbits.unreadable + self._clocks.unreadable + self._attitude.unreadable)
        )

    def of_day(self, mjd: int, alone: bool) -> ProductFiles:
        """With the neighbouring days' orbits and clocks, unless the day is to stand `alone`.

        A fixed day does: its whole cycles hold only under its own products, and it need never be solved again.
        """
        around = range(mjd, mjd + 1) if alone else range(mjd - 1, mjd + 2)
        if self._given.clocks and not (self._clocks.files("clock", [mjd]) or self._clocks.files("orbits", [mjd])):
            raise NoProductsError("None of the clock files is of that day.")
        if not self._orbits.files("orbits", [mjd]):
            raise NoProductsError("None of the orbit files is of that day.")
        clocks = self._clocks.files("clock", range(mjd, around.stop)) or self._clocks.files("orbits", around)
        # A lone or undated bias file that was named goes with every day, whose solution says what it is good for.
        named = [path for path in self._given.biases if path.is_file()]
        dated = self._biases.all_files("biases") if len(named) > 1 else set()
        biases = dict.fromkeys([*self._biases.files("biases", [mjd]), *(path for path in named if path not in dated)])
        return replace(
            self._given,
            orbits=self._orbits.files("orbits", around),
            clocks=clocks,
            biases=tuple(biases),
            attitude=self._attitude.files("attitude", [mjd]),
        )
