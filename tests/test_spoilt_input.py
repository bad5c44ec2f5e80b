"""A short, seeded run of what benchmarks/fuzz.py does at length."""

import random
import re
from contextlib import suppress

import pytest

from refsys.core.errors import RefsysError
from support.fuzzing import PARSERS
from support.fuzzing.spoiling import spoilt

ROUNDS = 40


@pytest.mark.parametrize("name", PARSERS)
def test_good_input_is_read_and_spoilt_input_raises_only_our_errors(name, tmp_path):
    parser, chance = PARSERS[name], random.Random(name)
    samples = parser.samples()
    assert samples
    for sample in samples:
        parser.parse(sample, tmp_path)
    for _ in range(ROUNDS):
        with suppress(RefsysError):
            parser.parse(spoilt(chance.choice(samples), chance), tmp_path)


@pytest.mark.parametrize(
    ("name", "pattern", "damage", "cause"),
    [
        ("orbex", rb"(?m)^(## +\d{4}) +\d+", rb"\1 " + b"9" * 20, "no attitude"),
        ("ppp-integers", rb'("times": ?\[\s*)', rb"\g<1>" + b"9" * 20, "damaged"),
        ("rinex-delays", rb".*# / TYPES OF OBSERV", b"R    1 C1C".ljust(60) + b"SYS / # / OBS TYPES", "types"),
    ],
)
def test_damage_that_long_fuzzing_found_is_named(name, pattern, damage, cause, tmp_path):
    parser = PARSERS[name]
    sample = next(one for one in parser.samples() if re.search(pattern, one))
    with pytest.raises(RefsysError, match=cause):
        parser.parse(re.sub(pattern, damage, sample), tmp_path)
