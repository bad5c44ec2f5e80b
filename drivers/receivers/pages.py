"""Dating the pages of navigation messages, which receivers deliver without a time."""

from collections import deque
from typing import Final

from ...core.navigation import Navigation
from ...core.readings import SbasMessage
from ...gnss.messages.assembler import Assembler
from ...gnss.messages.catalogue import Kind
from ...gnss.messages.modernised import ModernKind

_WAITING_LIMIT: Final = 10_000


def lnav_bits(words: bytes) -> int:
    """The 240 data bits of ten little-endian words that end in their parity."""
    # Without the parity, each word has its data in its three low bytes.
    shifted = (int.from_bytes(words[:40], "little") >> 6).to_bytes(40, "little")
    data = bytearray(30)
    data[0::3], data[1::3], data[2::3] = shifted[2::4], shifted[1::4], shifted[0::4]
    return int.from_bytes(data)


class PageCollector:
    """Pages that come before the receiver knows the time wait for it. If it never does, `reference` dates them."""

    def __init__(self, reference: int | None) -> None:
        self.assembler = Assembler()
        self._reference = reference
        self.waiting: deque[tuple[Kind | ModernKind, str, int, int, int]] = deque(maxlen=_WAITING_LIMIT)
        self._sbas_messages: list[SbasMessage] = []

    def add(
        self, kind: Kind | ModernKind, system: str, number: int, bits: int, second: int | None, channel: int = 0
    ) -> None:
        """`second` is the one in which the page ended, if known. The rest is as for `Assembler.add`."""
        if second is None:
            self.waiting.append((kind, system, number, bits, channel))
            if len(self.waiting) == _WAITING_LIMIT:
                self.finish(None)
            return
        if self.waiting:
            self.finish(second)
        self.assembler.add(kind, system, number, bits, second, channel)
        if system == "S" and kind is Kind.SBAS and kind.format.intact(bits):
            self._sbas_messages.append(SbasMessage(second, number, (bits << 6).to_bytes(32)))

    def finish(self, second: int | None) -> None:
        """Stop waiting for a better time than this."""
        time = self._reference if second is None else second
        while self.waiting and time is not None:
            kind, system, number, bits, channel = self.waiting.popleft()
            self.assembler.add(kind, system, number, bits, time, channel)

    def take(self) -> tuple[Navigation, list[SbasMessage]]:
        """What has been completed since the last call."""
        messages, self._sbas_messages = self._sbas_messages, []
        return self.assembler.take(), messages
