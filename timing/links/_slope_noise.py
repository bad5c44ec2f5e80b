"""How far noise moves the slope of a straight line through a clock difference.

The residuals are modelled as white phase noise plus at most one redder power-law noise, chosen and sized by
restricted maximum likelihood. That works on the samples' own instants, so gaps and uneven steps need no filling.
A slope is moved by the noise at the longest averaging times, but a likelihood is ruled by the shortest, of which
there are most. So the model is tried on a few long averages, and fitted again to those if they contradict it.
A link by satellite may instead have noise that is correlated for some tens of minutes and then levels off, as
multipath and the changing of satellites are. A power law through that would overstate a day's uncertainty tenfold.
"""

import math
from collections.abc import Callable, Mapping
from typing import Final, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, Integers

_Kernel: TypeAlias = Callable[[Floats], Floats]

_MOST_BINS: Final = 200
_LONG_AVERAGES: Final = 24
_LEAST_FREEDOM: Final = 4
_PRICE_OF_A_PARAMETER: Final = 1.0  # in log-likelihood, as in Akaike's criterion
_CONTRADICTED: Final = 4.0  # in log-likelihood; chance gives that in about one record of a hundred
_WHITE: Final = "white phase noise"


def _log(lag: Floats) -> Floats:
    return np.log(np.where(lag > 0, lag, 1.0))


# The generalised covariance of phase (−ln τ, −τ, τ² ln τ and τ³), integrated twice.
_INTEGRATED: Final[dict[str, _Kernel]] = {
    "flicker phase noise": lambda lag: -(lag**2) * _log(lag) / 2,
    "white frequency noise": lambda lag: -(lag**2) * lag / 6,
    "flicker frequency noise": lambda lag: np.square(lag**2) * _log(lag) / 12,
    "random-walk frequency noise": lambda lag: np.square(lag**2) * lag / 20,
}
_MEMORIES_S: Final = (1800.0, 1200.0)
_HOUR_S: Final = 3600.0


def _levelling_noises(span_s: float) -> dict[str, _Kernel]:
    """The covariances exp(−x) and (1 + x) exp(−x), integrated twice."""
    rough, smooth = (memory_s / span_s for memory_s in _MEMORIES_S)
    return {
        "correlated phase noise": lambda lag: rough**2 * np.exp(-lag / rough) + rough * lag,
        "smooth phase wander": lambda lag: smooth * (3 * smooth + lag) * np.exp(-lag / smooth) + 2 * smooth * lag,
    }


class _Model(NamedTuple):
    likelihood: float
    white_level: float
    red_noise: str = ""
    red_level: float = 0.0


def slope_uncertainty(seconds: Floats, residuals: Floats, pieces: Integers, by_satellite: bool) -> tuple[float, str]:
    """The two-sample deviation of the slope, and the noise that contributes most. NaN for too few samples.

    For white noise that is the slope's standard deviation. For noises that have no mean frequency it is still
    finite, and says how well the next record of the same length would repeat the slope. Each piece has a free offset.
    """
    span = seconds[-1] - seconds[0] + float(np.median(np.diff(seconds)))
    times = (seconds - seconds[0]) / span
    noises = _INTEGRATED | (_levelling_noises(span) if by_satellite and 2 < span / _HOUR_S < 2 * _MOST_BINS else {})
    bins = _Bins(times, residuals, pieces, _MOST_BINS, noises)
    if len(bins.data) < _LEAST_FREEDOM:
        return math.nan, ""
    if not bins.data.any():
        return 0.0, "no noise"
    model = bins.best_model()
    if len(times) >= 2 * _LONG_AVERAGES:
        coarse = _Bins(times, residuals, pieces, _LONG_AVERAGES, noises)
        if len(coarse.data) >= _LONG_AVERAGES // 2 and coarse.data.any():
            refitted = coarse.best_model()
            # Long averages of white noise are too quiet only by chance, and the many short ones tell its size better.
            quieter = not model.red_noise and not refitted.red_noise and refitted.white_level < model.white_level
            if not quieter and refitted.likelihood > coarse.likelihood(model) + _CONTRADICTED:
                bins, model = coarse, refitted
    shares = bins.slope_variances(model)
    return math.sqrt(sum(shares.values())) / span, max(shares, key=shares.__getitem__)


class _Bins:
    """A record as about `most` means, none of which reaches across a step. A short record keeps its samples."""

    def __init__(
        self, times: Floats, values: Floats, pieces: Integers, most: int, noises: Mapping[str, _Kernel]
    ) -> None:
        self._noises = noises
        step = self._width = float(np.median(np.diff(times)))
        numbers = np.arange(len(times))
        if len(times) > most:
            self._width *= math.ceil(len(times) / most)
            while np.count_nonzero(changes := np.diff((times + step / 2) // self._width)) > 1.5 * most:
                self._width *= 2
            numbers = np.append(0, np.cumsum((changes != 0) | (np.diff(pieces) != 0)))
        counts = self._counts = np.bincount(numbers).astype(np.float64)
        times = np.bincount(numbers, times) / counts
        own = pieces[np.searchsorted(numbers, np.arange(len(counts)))][:, None] == np.unique(pieces)
        centred = times - own @ ((counts * times) @ own / (counts @ own))
        self._weights = counts * centred / (counts @ centred**2 or 1.0)
        self._lags = times[:, None] - times
        # Combinations of the values that neither the slope nor an offset changes, and in which white noise stays white.
        root, fitted = np.sqrt(counts)[:, None], np.column_stack([times, own])
        self._contrasts = root * np.linalg.qr(root * fitted, "complete")[0][:, fitted.shape[1] :]
        self.data = self._contrasts.T @ (np.bincount(numbers, values) / counts)

    def best_model(self) -> _Model:
        level = float(np.mean(self.data**2))
        best = _Model(-len(self.data) / 2 * math.log(level) + _PRICE_OF_A_PARAMETER, level)
        for noise in self._noises:
            eigenvalues, squares = self._spectrum(noise)
            ratios = np.geomspace(0.1 / eigenvalues[-1], 100 / eigenvalues[0], 120)
            variances = 1 + ratios[:, None] * eigenvalues
            levels = np.mean(squares / variances, axis=1)
            likelihoods = -(len(squares) * np.log(levels) + np.log(variances).sum(axis=1)) / 2
            if likelihoods[at := likelihoods.argmax()] > best.likelihood:
                best = _Model(float(likelihoods[at]), float(levels[at]), noise, float(levels[at] * ratios[at]))
        return best

    def likelihood(self, model: _Model) -> float:
        """Of a model that was fitted elsewhere, counted as `best_model` counts it."""
        eigenvalues, squares = self._spectrum(model.red_noise or next(iter(self._noises)))
        variances = model.white_level + model.red_level * eigenvalues
        return -float(np.sum(np.log(variances) + squares / variances - 1)) / 2

    def slope_variances(self, model: _Model) -> dict[str, float]:
        shares = {_WHITE: model.white_level * float(self._weights**2 @ (1 / self._counts))}
        if model.red_noise:
            covariance = self._covariance(model.red_noise) - self._covariance(model.red_noise, shift=1)
            shares[model.red_noise] = model.red_level * max(float(self._weights @ covariance @ self._weights), 0)
        return shares

    def _covariance(self, noise: str, shift: float = 0) -> Floats:
        """Of the means with those of a record that lies `shift` lengths later."""
        before, at, after = (
            self._noises[noise](np.abs(self._lags + (shift + side * self._width))) for side in (-1, 0, 1)
        )
        return (before - 2 * at + after) / self._width**2

    def _spectrum(self, noise: str) -> tuple[Floats, Floats]:
        """The variances of the data's independent parts under this noise, and the squares of those parts."""
        eigenvalues, vectors = np.linalg.eigh(self._contrasts.T @ self._covariance(noise) @ self._contrasts)
        return np.maximum(eigenvalues, 1e-13 * eigenvalues[-1]), (vectors.T @ self.data) ** 2
