"""The Stanford Research Systems PRS10 rubidium oscillator, and the FS725 that contains one."""

from dataclasses import replace
from typing import Final

from ...core.errors import InstrumentError
from ...core.readings import Identity, Telemetry
from ..plain import NUMBER, PlainDialect, PlainDialogue
from ..roles import Standard
from ..transports.base import Transport
from ._common import LOCK_UNKNOWN, confirm_steering, optional_values, quantities, with_past, worded_bits

_DIALECT: Final = PlainDialect(
    command_end="\r",
    probe="ID?",
    probe_reply=r"(?:PRS10|FS725)_([\d.]+)_SN_(\d+)",
    before_probe=("VB0",),  # no prompts or acknowledgements, as after a restart
    unasked="PRS_10",
)
_NS_PER_S: Final = 1_000_000_000


def _low_high(*subjects: str) -> tuple[str, ...]:
    return tuple(f"The {subject} is too {level}." for subject in subjects for level in ("low", "high"))


_STATUS: Final = (
    _low_high("electronics supply", "heater supply", "lamp light", "lamp gate voltage"),
    (
        "The synthesiser is unlocked.",
        *_low_high("synthesiser's crystal varactor", "synthesiser's VCO control", "synthesiser's AGC"),
        "A synthesiser parameter is bad.",
    ),
    _low_high("lamp temperature", "crystal temperature", "cell temperature", "case temperature"),
    (
        "The rubidium loop is off.",
        "The rubidium loop is disabled.",
        "The crystal's control voltage is too high.",
        "The crystal's control voltage is too low.",
        "The calibration voltage is too high.",
        "The calibration voltage is too low.",
    ),
    (
        None,  # the 1 PPS loop is disabled
        None,  # it has had under 256 good pulses
        None,  # it is active
        "Over 256 pulses at the 1 PPS input were bad.",
        "The 1 PPS input is too far from the output.",
        "The 1 PPS loop restarted.",
        "The 1 PPS loop is saturated.",
        None,  # no input, which is normal for a unit that runs free
    ),
    (
        "The lamp restarted.",
        "The watchdog timed out.",
        "The processor took a bad interrupt.",
        "An EEPROM write failed.",
        "The EEPROM is corrupt.",
        "A command was not understood.",
        "A command had a bad parameter.",
        "The unit was reset.",
    ),
)
_PPS_BYTE, _PPS_ACTIVE, _PPS_ABSENT = 4, 0x04, 0x80
_EVENT_BYTE, _NOT_UNDERSTOOD, _BAD_COMMAND = 5, 0x20, 0x60


class Prs10(Standard):
    frequency_limit = 2e-9
    frequency_resolution = 1e-12
    phase_limit_s = 0.499_999_999

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = PlainDialogue(transport, _DIALECT)
        self._latched = [0] * len(_STATUS)
        self._was_disciplined = False

    def identify(self) -> Identity:
        firmware, serial = self._dialogue.probe().groups()
        return Identity("Stanford Research Systems", "PRS10", serial, firmware)

    def exchange(self, command: str) -> str:
        return "\n".join(self._dialogue.lines(command, required="?" in command))

    def telemetry(self) -> Telemetry:
        status = self.leeway.attempt("ST?", self._present_status, "its alarms are not read", doubt=True)
        values = {
            **optional_values(self, "AD10?", lambda command: self._analogue(command, 100), temperature="°C"),
            **optional_values(self, "SF?", lambda _: [self.frequency_offset()], steering=""),
            **optional_values(self, "AD1?", lambda command: self._analogue(command, 10), heater_supply="V"),
            **optional_values(self, "AD2?", lambda command: self._analogue(command, 10), electronics_supply="V"),
            **optional_values(self, "TT?", self._pulse_interval_s, pps_interval="s"),
        }
        lock = self.leeway.attempt("LO?", lambda: self._dialogue.query("LO?", "[01]")[0], LOCK_UNKNOWN, doubt=True)
        locked = None if lock is None else lock == "1"
        if status is None:
            return Telemetry(values, locked=locked)
        disciplined = bool(status[_PPS_BYTE] & _PPS_ACTIVE)
        self._was_disciplined |= disciplined
        lost = ["The 1 PPS input is lost."] if self._was_disciplined and status[_PPS_BYTE] & _PPS_ABSENT else []
        if self.leeway.warnings or self.leeway.doubts:  # a query that it does not know has its own warning
            self._latched[_EVENT_BYTE] &= ~_NOT_UNDERSTOOD
        alarms = with_past(_alarms(status) + lost, _alarms(self._latched))
        self._latched = [0] * len(_STATUS)
        return Telemetry(values | quantities({"disciplined": (float(disciplined), "")}), alarms, locked)

    def frequency_offset(self) -> float:
        return self._integer("SF?") / 1e12

    def _set_frequency_offset(self, offset: float) -> None:
        self._require_free_running()
        self._dialogue.send(f"SF {round(offset * 1e12)}")
        confirm_steering(self, offset)

    def _advance_phase(self, advance_s: float) -> float:
        if not (advance_ns := round(advance_s * 1e9)):
            return 0.0
        self._require_free_running()
        # PP only advances, and the unit counts no seconds: a delay is the rest of a second.
        self._dialogue.send(f"PP {advance_ns % _NS_PER_S}")
        try:
            refused = self._status()[_EVENT_BYTE] & _BAD_COMMAND
        except InstrumentError as error:
            raise InstrumentError(f"{error} The step was sent: measure the pulse before repeating it.") from None
        if refused:
            raise InstrumentError(f"{self.transport.address} refused the phase step.")
        return advance_ns / 1e9

    def _require_free_running(self) -> None:
        if self._present_status()[_PPS_BYTE] & _PPS_ACTIVE:
            cause = "it follows its 1 PPS input and cannot be steered; send 'PL 0' to release it"
            raise InstrumentError(f"{self.transport.address}: {cause}.")

    def _present_status(self) -> list[int]:
        self._status()  # the bits latch until read
        return self._status()

    def _status(self) -> list[int]:
        status = [int(byte) for byte in self._dialogue.query("ST?", r"\d{1,3}(, ?\d{1,3}){5}")[0].split(",")]
        self._latched = [old | new for old, new in zip(self._latched, status, strict=True)]
        return status

    def _integer(self, command: str) -> int:
        return int(self._dialogue.query(command, r"[+-]?\d{1,9}")[0])

    def _analogue(self, command: str, per_volt: int) -> list[float]:
        return [round(per_volt * float(self._dialogue.query(command, NUMBER)[0]), 6)]

    def _pulse_interval_s(self, command: str) -> list[float]:
        """Input pulse − output pulse. The reply is -1 if there has been no pulse since the last query."""
        tag_ns = self._integer(command)
        return [] if tag_ns < 0 else [(tag_ns - _NS_PER_S * (tag_ns > _NS_PER_S // 2)) / 1e9]


class Fs725(Prs10):
    def identify(self) -> Identity:
        """The serial number and firmware are those of the PRS10 inside, which is all that answers."""
        return replace(super().identify(), model="FS725")


def _alarms(status: list[int]) -> list[str]:
    return [alarm for byte, sentences in zip(status, _STATUS, strict=True) for alarm in worded_bits(byte, sentences)]
