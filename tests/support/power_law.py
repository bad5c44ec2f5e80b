"""Seeded records of power-law noise, for the statistics and the search for steps."""

import numpy as np

from refsys.core.time import SECOND

NOISES = {
    2: "white phase",
    1: "flicker phase",
    0: "white frequency",
    -1: "flicker frequency",
    -2: "random-walk frequency",
}


def power_law(random, count, alpha):
    """Phase, by Kasdin and Walter's filter of unit white noise."""
    taps = np.cumprod(np.append(1, (np.arange(2 * count - 1) + 1 - alpha / 2) / np.arange(1, 2 * count)))
    spectrum = np.fft.rfft(random.normal(size=2 * count), 4 * count) * np.fft.rfft(taps, 4 * count)
    return np.fft.irfft(spectrum)[count : 2 * count]


def clean_record(random, alpha):
    """Times, values and the local noise: of a reading, of its change, or for a wandering frequency of its rate's.

    It has a steep slope, a daily term of up to ten times the noise, scattered gaps and up to three long ones.
    """
    count, step_s = random.choice([89, 300, 1000, 2880]), random.choice([30, 300, 960])
    phase, seconds = power_law(random, count, alpha), np.arange(count) * step_s
    noise = np.diff(phase, {2: 0, 1: 1, 0: 1, -1: 2, -2: 2}[alpha]).std()
    phase += random.normal(0, 100) * np.arange(count)
    phase += random.choice([0, 3, 10]) * noise * np.sin(2 * np.pi * seconds / 86_400 + random.uniform(0, 7))
    kept = random.random(count) > random.choice([0, 0.02, 0.1])
    for start in random.integers(0, count, random.integers(0, 4)):
        kept[start : start + random.integers(2, count // 8)] = False
    return seconds[kept] * SECOND, phase[kept] * 1e-9, noise * 1e-9


def place_for_a_step(random, times):
    """Between neighbouring samples, with four or more on each side before a long gap or an end."""
    spans = np.diff(times)
    edges = np.concatenate([[0], np.flatnonzero(spans > 4 * spans.min()) + 1, [len(times)]])
    rows = np.flatnonzero(spans == spans.min()) + 1
    return random.choice(rows[np.abs(rows[:, None] - edges).min(axis=1) > 3])
