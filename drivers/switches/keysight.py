"""The Keysight 34970A and 34980A mainframes as 1 PPS multiplexers."""

from typing import ClassVar, Final

from ...core.errors import InstrumentError, RefusedError, UsageError
from ...core.readings import Identity
from ..roles import Switch
from ..scpi import Dialogue
from ..transports.base import Line, Transport

# Closing a channel of these releases the others of its bank, and leaves the other banks alone.
_RF_MODULES: Final = ("34905", "34906", "34941", "34942", "34946", "34947")


class _Mainframe(Switch):
    _models: ClassVar[tuple[str, ...]]
    _slots: ClassVar[int]
    _channels_per_slot: ClassVar[int]
    _slot_name: ClassVar[str]

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport)

    def identify(self) -> Identity:
        return self._dialogue.identify(*self._models)

    def exchange(self, command: str) -> str:
        reply = self._dialogue.exchange(command)
        self._raise_errors(command)
        return reply

    def select(self, channel: int) -> None:
        # On any other module a plain close would join two 1 PPS outputs.
        verb = "CLOS" if self._module(channel).startswith(_RF_MODULES) else "CLOS:EXCL"
        self._errors()  # those of earlier commands
        self._dialogue.send(f"ROUT:{verb} (@{channel})")
        self._raise_errors(f"channel {channel}")
        self.leeway.attempt("*OPC?", lambda: self._dialogue.number("*OPC?"), "the relays are not waited for")
        cost = "it is not confirmed that the channel closed"
        closed = self.leeway.attempt(
            "ROUT:CLOS?", lambda: self._dialogue.numbers(f"ROUT:CLOS? (@{channel})", 1), cost, doubt=True
        )
        if closed not in (None, [1]):
            raise InstrumentError(f"{self.transport.address}: channel {channel} did not close.")

    def _module(self, channel: int) -> str:
        slot = channel // self._channels_per_slot
        if not 1 <= slot <= self._slots:
            example = f"its number starts with the slot, 1 to {self._slots}"
            raise UsageError(f"{self.transport.address} has no channel {channel}: {example}.")
        command = f"SYST:CTYP? {self._slot_name.format(slot)}"
        reply = self._dialogue.query(command)
        if len(fields := reply.strip('"').split(",")) != 4:
            raise self._dialogue.garbled(command, reply)
        if fields[1].strip() == "0":
            raise InstrumentError(f"{self.transport.address} has no channel {channel}: slot {slot} is empty.")
        return fields[1].strip()

    def _raise_errors(self, what: str) -> None:
        if errors := self._errors():
            raise RefusedError(f"{self.transport.address} refused {what}: {'; '.join(errors)}.")

    def _errors(self) -> list[str]:
        return self.leeway.attempt(":SYST:ERR?", self._dialogue.errors, "the switch's errors are not read") or []


class Keysight34970a(_Mainframe):
    line = Line(57600)
    _models = ("34970", "34972")
    _slots = 3
    _channels_per_slot = 100
    _slot_name = "{}00"


class Keysight34980a(_Mainframe):
    _models = ("34980",)
    _slots = 8
    _channels_per_slot = 1000
    _slot_name = "{}"
