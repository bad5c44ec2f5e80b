"""The quick ways of finding frames give what the thorough search gives."""

import random

import pytest

from refsys.drivers.receivers.pages import lnav_bits
from refsys.drivers.receivers.septentrio import frames as sbf
from refsys.drivers.receivers.ublox import frames as ubx
from refsys.gnss.messages.checks import lnav_words

PROTOCOLS = {
    "ubx": (ubx.UbxFramer, lambda body: ubx.frame(0x0215, body)),
    "sbf": (sbf.SbfFramer, lambda body: sbf.frame(4027, body + bytes(8))),
}


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("seed", range(12))
def test_any_split_gives_the_frames_of_the_thorough_search(protocol, seed):
    (framer, frame), chance = PROTOCOLS[protocol], random.Random(seed)
    parts = []
    for _ in range(300):
        whole = frame(chance.randbytes(chance.randrange(600)))
        spoilt = [whole[: chance.randrange(len(whole))], chance.randbytes(30), frame(whole[:20])]
        enclosing = [frame(whole)] if seed % 3 == 0 else []
        parts.append(chance.choice(spoilt + enclosing) if chance.random() < 0.1 else whole)
    data = b"".join(parts)
    expected, _ = framer()._search(data, final=True)
    assert len(expected) > 250
    for size in (len(data), 20_001, 777):
        reader = framer()
        found = [reader.feed(data[at : at + size]) for at in range(0, len(data), size)] + [reader.finish()]
        assert [(one.position + start, one.position + end) for one in found for start, end in one.spans] == expected
        assert sum(one.skipped_bytes for one in found) == len(data) - sum(end - start for start, end in expected)


def test_a_subframe_comes_back_from_its_words():
    words = lnav_words(random.Random(1).getrandbits(240))
    packed = b"".join((word | 3 << 30).to_bytes(4, "little") for word in words)
    assert f"{lnav_bits(packed):0240b}" == "".join(f"{word:030b}"[:24] for word in words)
