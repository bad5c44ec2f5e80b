"""TAPR TICC, in its time-stamp, debug or interval mode. Channel A is the start and B the stop."""

import re
from typing import Final, NamedTuple

from ...core.errors import InstrumentError, InstrumentTimeoutError, LineSpeedError
from ...core.host import Deadline
from ...core.readings import Identity, IntervalReading
from ..roles import Configuration, CounterDecoder, CounterInput, CounterSettings
from ..transports.base import Line, Transport
from ._lines import LineDecoder
from ._settings import by_name, unmet
from ._talking import TalkingCounter
from .printed import TICC_HEADER, TICC_INTERVAL, TICC_STAMP, picoseconds

_SECOND_PS: Final = 10**12
_EARLIEST_STOP_PS: Final = -_SECOND_PS // 4  # a stop belongs to the start from 0.75 s before to 0.25 s after it
_HALF_SHORTEST_CYCLE_PS: Final = 5 * _SECOND_PS
_BANNER_ENTRY: Final = re.compile(r"# (?P<key>[\w ]+): (?P<value>[ -~]+)")
_INPUT: Final = CounterInput(level_v=1.7, impedance_ohm=1e6)
_START_UP_S: Final = 15.0
_LONGEST_SILENCE_S: Final = 4.0  # it rests for 3 s as it starts


class _Stamp(NamedTuple):
    """Kept in integers: a float of seconds loses picoseconds within hours."""

    channel: str
    picoseconds: int
    digits: int
    """Of the whole seconds. A TICC that wraps them at a power of ten pads them with zeros."""

    def since(self, other: "_Stamp") -> int:
        difference = self.picoseconds - other.picoseconds
        if abs(difference) < _HALF_SHORTEST_CYCLE_PS:
            return difference
        cycle: int = 10 ** max(self.digits, other.digits) * _SECOND_PS
        return (difference + cycle // 2) % cycle - cycle // 2


class _TiccDecoder(LineDecoder):
    def __init__(self) -> None:
        super().__init__()
        self.banner: dict[str, str] = {}
        self.mode = ""
        """Empty until a header or a line of data has been seen."""
        self.reference_lost = False
        self._unpaired: _Stamp | None = None
        self._latest: dict[str, _Stamp] = {}

    def _decode(self, line: str, end: int) -> IntervalReading | None:
        if (found := TICC_STAMP.fullmatch(line)) and found["channel"] in "AB":
            self.mode, self.reference_lost = self.mode or "timestamp", False
            stamp = _Stamp(found["channel"], picoseconds(found), len(found["whole"]))
            return None if self.mode == "period" else self._pair(stamp, end)
        if not self._on_first_line and (found := TICC_INTERVAL.fullmatch(line)):
            self.mode, self.reference_lost = "time interval", False
            interval = -picoseconds(found) if found["minus"] else picoseconds(found)
            # After one lost pulse the firmware can stay a whole second out.
            return IntervalReading(((interval - _EARLIEST_STOP_PS) % _SECOND_PS + _EARLIEST_STOP_PS) / _SECOND_PS, end)
        if "#" in line:
            self._note(line[line.index("#") :])
        return None

    def _pair(self, stamp: _Stamp, end: int) -> IntervalReading | None:
        """By label and time, never by order: close events are printed either way round."""
        before, self._latest[stamp.channel] = self._latest.get(stamp.channel), stamp
        if before and abs(stamp.since(before)) < -_EARLIEST_STOP_PS:
            return None  # an edge that rang, or a period
        other, self._unpaired = self._unpaired, stamp
        if not other or other.channel == stamp.channel:
            return None
        interval = stamp.since(other) if stamp.channel == "B" else other.since(stamp)
        if not 0 <= interval - _EARLIEST_STOP_PS < _SECOND_PS:
            return None
        self._unpaired = None
        return IntervalReading(interval / _SECOND_PS, end)

    def _note(self, comment: str) -> None:
        # It comments only as it starts or stops, and each start zeroes its time scale.
        self._unpaired = None
        self._latest.clear()
        if "TAPR TICC" in comment:
            self.banner, self.mode, self.reference_lost = {}, "", False
        elif "Reference lost" in comment or "No COARSE_CLOCK" in comment:
            self.reference_lost = True
        elif found := TICC_HEADER.match(comment):
            self.mode = found["mode"].lower()
        elif (found := _BANNER_ENTRY.fullmatch(comment)) and len(self.banner) < 100:
            self.banner[found["key"]] = found["value"]


class Ticc(TalkingCounter):
    """Opening the port usually restarts the board, and any byte sent to it then opens a menu and stops the data."""

    line = Line(115_200)
    latency_s = 0.007

    def __init__(self, transport: Transport) -> None:
        self._heard = _TiccDecoder()
        super().__init__(transport, self._heard)

    @classmethod
    def decoder(cls) -> CounterDecoder:
        return _TiccDecoder()

    def identify(self) -> Identity:
        deadline = Deadline(self.transport.host, _START_UP_S)
        while not self._heard.mode and not self._heard.reference_lost and not deadline.passed:
            self._listen(deadline)
        self._intervals_s.clear()  # they may be from before the port was opened
        self._check_reference()
        address, banner = self.transport.address, self._heard.banner
        if self._heard.mode == "period":
            raise InstrumentError(f"{address}: the TICC is in period mode; choose time stamps in its menu.")
        if self._heard.mode:
            return Identity("TAPR", "TICC", banner.get("Board Serial Number", ""), banner.get("Software Version", ""))
        if banner:
            raise InstrumentError(f"{address}: the TICC started but does not measure; it may be waiting in its menu.")
        if self._bytes_heard:
            raise LineSpeedError(f"{address}: this is not what a TICC prints; check the model and line speed.")
        raise InstrumentTimeoutError(f"{address}: no banner and no time stamp came within {_START_UP_S:g} s.")

    def configure(self, settings: CounterSettings) -> Configuration:
        self.identify()
        values = by_name(CounterSettings(_INPUT, _INPUT))
        del values["start.slope"], values["stop.slope"]  # chosen in its menu
        refused = (
            f"A TICC takes no commands, so {name} = {value} was not set."
            for name, value in unmet(settings, values).items()
        )
        return Configuration({**self._heard.banner, **values, "mode": self._heard.mode}, tuple(refused))

    def read_interval(self) -> float | None:
        silence, heard_before = Deadline(self.transport.host, _LONGEST_SILENCE_S), self._bytes_heard
        interval_s = super().read_interval()
        # Time stamps of the other channel show that it is alive. In interval mode nothing does.
        if interval_s is None and self._heard.mode != "time interval":
            while self._bytes_heard == heard_before and not silence.passed:
                self._listen(silence)
            if self._bytes_heard == heard_before:
                cause = "the TICC is silent; it has stopped, or both pulses are missing"
                raise InstrumentTimeoutError(f"{self.transport.address}: {cause}.")
        self._check_reference()
        return interval_s

    def _check_reference(self) -> None:
        if self._heard.reference_lost:
            raise InstrumentError(f"{self.transport.address}: the TICC has no 10 MHz reference, and has halted.")
