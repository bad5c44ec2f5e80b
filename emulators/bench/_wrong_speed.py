"""What a serial port makes of bytes that were sent at another speed."""

from typing import Final

_FRAMES: Final = [f"0{f'{byte:08b}'[::-1]}1" for byte in range(256)]
"""A start bit, eight data bits from the lowest, and a stop bit."""


def misread(data: bytes, sent_baud: int, read_baud: int) -> bytes:
    """As a UART does it: wait for a falling edge, then sample the middle of each of its own bit times.

    A start bit that has gone by its middle is a glitch, so a much faster sender can give silence. A missing stop
    bit is not reported, as on a port that is opened raw.
    """
    levels = "1" + "".join(_FRAMES[byte] for byte in data)
    step = sent_baud / read_baud
    read, position = bytearray(), 0
    while edge := levels.find("10", position) + 1:
        places = [int(edge + (bit + 0.5) * step) for bit in range(10)]
        bits = "".join(levels[place] if place < len(levels) else "1" for place in places)
        if bits[0] == "0":
            read.append(int(bits[8:0:-1], 2))
        position = places[9] if bits[0] == "0" else places[0]
    return bytes(read)
