"""Commands that a user types for a receiver that has only binary ones."""

import re
from typing import Final

from ....core.errors import UsageError
from . import layouts
from ._dialogue import Dialogue
from .keys import Key, pack_items, unpack_items
from .layouts import Message

_ITEM: Final = re.compile(r"(?:0X([1-5][0-9A-F]{7})|CFG[-_]([\w-]+))(?:[\s,=]+(-?\d{1,19}))?", re.ASCII)
_MESSAGE: Final = re.compile(r"UBX\s*06\s*([0-9A-F]{2})((?:\s*[0-9A-F]{2}){0,1000})", re.ASCII)
_FORMS: Final = "an item's key with or without a value (0x20110021 2), or a CFG message in hexadecimal (UBX 06 24)"


def exchange(dialogue: Dialogue, command: str) -> str:
    """An item is set in working memory and read back. A message gives its reply in hexadecimal, or OK."""
    text, address = command.strip().upper(), dialogue.transport.address
    if message := _MESSAGE.fullmatch(text):
        reply = dialogue.pass_on(0x0600 | int(message[1], 16), bytes.fromhex(message[2]))
        return reply.hex(" ").upper() or "OK"
    item = _ITEM.fullmatch(text)
    key = item and (int(item[1], 16) if item[1] else Key.__members__.get(item[2].replace("-", "_")))
    if not (item and key):
        raise UsageError(f"{address}: {command!r} is no command for a u-blox; give {_FORMS}.")
    if item[3]:
        try:
            packed = pack_items({key: int(item[3])})
        except OverflowError:
            raise UsageError(f"{address}: {item[3]} does not fit the item {key:#010x}.") from None
        dialogue.command(Message.CFG_VALSET, layouts.CFG_VALSET.pack(layers=1) + packed)
    named, start = key.to_bytes(4, "little"), layouts.CFG_VALGET.size
    whole = len(pack_items({key: 0})) + start

    def fits(reply: bytes) -> bool:
        return len(reply) == whole and reply[start:].startswith(named)

    return str(unpack_items(dialogue.poll(Message.CFG_VALGET, layouts.CFG_VALGET.pack() + named, fits)[start:])[key])
