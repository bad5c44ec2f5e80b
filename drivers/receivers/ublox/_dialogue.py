"""Asking a u-blox receiver something while its periodic output goes on."""

from collections import deque
from collections.abc import Callable
from typing import Final

from ....core.errors import InstrumentTimeoutError, RefusedError
from ....core.host import Deadline
from ...transports.base import Transport
from .frames import UbxFramer, frame, messages
from .layouts import Message

_TRIES: Final = 2
_ACKNOWLEDGEMENT_S: Final = 0.2
_REPLY_S: Final = 1.5  # a reply can queue behind a whole second's output


_NAMES: Final[dict[int, str]] = {message: message.name.replace("_", "-") for message in Message}


def message_name(message: int) -> str:
    return _NAMES.get(message) or f"UBX {message.to_bytes(2).hex(' ').upper()}"


class Dialogue:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.heard = b""
        """The last bytes that came."""
        self._unread: deque[tuple[int, bytes]] = deque()
        self._framer = UbxFramer()

    def poll(
        self, message: Message, payload: bytes = b"", fits: Callable[[bytes], bool] = bool, tries: int = _TRIES
    ) -> bytes:
        """The reply's payload. `fits` tells it from an echo, and from a late reply to another question."""
        answer = None
        for _ in range(tries):
            answer = answer or self._ask(message, payload, lambda number, reply: number == message and fits(reply))
        reply = self._accepted(message, answer)
        if message.name.startswith("CFG"):  # its acknowledgement follows, and must not pass for the next command's
            self._await(lambda *received: received == (Message.ACK_ACK, message.to_bytes(2)), _ACKNOWLEDGEMENT_S)
        return reply

    def command(self, message: Message, payload: bytes) -> None:
        """An acknowledgement proves little, since it names only the kind of message."""
        acknowledgement = (Message.ACK_ACK, message.to_bytes(2))
        self._accepted(message, self._ask(message, payload, lambda *received: received == acknowledgement))

    def pass_on(self, message: int, payload: bytes) -> bytes:
        """Any CFG message. Returns the payload of its reply, which is empty if it is only acknowledged."""
        replies, acknowledgement = [b""], (Message.ACK_ACK, message.to_bytes(2))

        def ends(number: int, reply: bytes) -> bool:
            replies.extend([reply] * (number == message))
            return (number, reply) == acknowledgement

        self._accepted(message, self._ask(message, payload, ends))
        return replies[-1]

    def forget_input(self) -> None:
        """What came at another speed may look like the start of a long frame."""
        self._framer = UbxFramer()

    def _accepted(self, message: int, answer: tuple[int, bytes] | None) -> bytes:
        if answer is None:
            raise InstrumentTimeoutError(f"{self.transport.address}: no reply to {message_name(message)}.")
        if answer[0] == Message.ACK_NAK:
            raise RefusedError(f"{self.transport.address}: {message_name(message)} is answered with ACK-NAK.")
        return answer[1]

    def _ask(self, message: int, payload: bytes, ends: Callable[[int, bytes], bool]) -> tuple[int, bytes] | None:
        self._unread.clear()
        self.transport.write(frame(message, payload))
        refusal = (Message.ACK_NAK, message.to_bytes(2))
        return self._await(lambda *received: received == refusal or ends(*received), _REPLY_S)

    def _await(self, ends: Callable[[int, bytes], bool], timeout_s: float) -> tuple[int, bytes] | None:
        deadline, last = Deadline(self.transport.host, timeout_s), False
        while True:
            while self._unread:
                if ends(*(received := self._unread.popleft())):
                    return received
            if last:
                return None
            last = deadline.passed
            data = b"" if last else self.transport.read(deadline.remaining_s)
            self.heard = (self.heard + data)[-200:]
            self._unread += messages(self._framer.finish() if last else self._framer.feed(data))
