"""From the pages that any receiver delivers to ephemerides and the other broadcast parameters."""

import functools
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np

from ...core.navigation import (
    GROUP_DELAY,
    KEPLER,
    STATE_VECTOR,
    IonosphereModel,
    LeapAnnouncement,
    Navigation,
    TimeOffset,
)
from ...core.time import DAY
from ...core.utc import installed_leap_table
from ._format import MessageFormat, Reception, Values
from ._parameters import Parameter, decode_parameters
from .catalogue import Kind
from .modernised import ModernKind
from .plausibility import refusal, unlisted_leap


def _masks(form: MessageFormat) -> dict[int, int]:
    masks: dict[int, int] = {}
    for fields in (form.orbit, form.ionosphere, form.utc, form.to_gps):
        for page, mask in fields.masks.items() if fields else ():
            masks[page] = masks.get(page, 0) | mask
    return masks


_MASKS: Final = {kind.format: _masks(kind.format) for kind in Kind}


@functools.cache
def useless_first_bytes(kind: Kind | ModernKind) -> frozenset[int]:
    """A page that begins with one of these is ignored. Most pages of the fast messages need not be unpacked."""
    if kind is not Kind.GLONASS and kind is not Kind.INAV:
        return frozenset()
    rest = 0b10 << 118 if kind is Kind.INAV else 0  # the mark of the odd half
    form = kind.format
    return frozenset(byte for byte in range(256) if form.page(byte << form.size - 8 | rest) not in _MASKS[form])


@dataclass
class _Satellite:
    pages: dict[int, tuple[int, int, int]] = field(default_factory=dict)
    """The bits, those of them that the tables read, and the time; in order of reception."""
    changed: bool = False
    ephemeris: Values | None = None


class Assembler:
    """Gives each ephemeris and parameter once, when it is first whole."""

    def __init__(self) -> None:
        self.gps_minus_utc_s: int | None = None
        """For GLONASS's times. Set it only to a broadcast value; until then the leap-second table serves."""
        self._satellites: dict[tuple[str, int, MessageFormat], _Satellite] = {}
        self._ephemerides: list[np.void] = []
        self._parameters: list[Parameter] = []
        self._latest: dict[tuple[type, str], Parameter] = {}
        self._warnings: list[str] = []
        self._refused: dict[str, TimeOffset] = {}
        self._group_delays: list[tuple[str, int, str, int, float]] = []
        self._latest_group_delays: dict[tuple[str, int], tuple[int, dict[str, float]]] = {}

    def add(self, kind: Kind | ModernKind, system: str, number: int, bits: int, time: int, channel: int = 0) -> None:
        """Take one page. Those that fail their check or hold nothing of use are ignored.

        `time` is when it was received, to a few seconds. It also resolves truncated weeks and times of day.
        `channel` is GLONASS's frequency channel.
        """
        if not isinstance(kind, Kind):
            self._note_group_delays(system, number, kind.group_delays(system, number, bits), time)
            return
        form = kind.format
        page = form.page(bits)
        if page is None or (mask := _MASKS[form].get(page)) is None:
            return
        satellite = self._satellites.get((system, number, form))
        if satellite is None:
            satellite = self._satellites[system, number, form] = _Satellite()
        # Nearly every page repeats an earlier one, and then needs neither checking nor reading.
        known = satellite.pages.get(page)
        read = form.content(bits) & mask
        news = known is None or known[1] != read
        if news and not form.intact(bits):
            return
        if known:
            del satellite.pages[page]
        satellite.pages[page] = (bits, read, time)
        if not news and not satellite.changed:
            return
        satellite.changed = True
        closing = page in form.closing_pages
        if news or closing:
            reception = Reception(system, number, time, self._leap_seconds(time), channel)
            for parameter in decode_parameters(form, page, {page: read}, reception) if news else ():
                self._note(parameter, system, time)
            if closing:
                self._close(form, satellite, reception)

    def take(self) -> Navigation:
        """What has become whole since the last call."""
        ephemerides, self._ephemerides = self._ephemerides, []
        parameters, self._parameters = self._parameters, []
        warnings, self._warnings = self._warnings, []
        group_delays, self._group_delays = self._group_delays, []
        return Navigation(
            np.array([record for record in ephemerides if record.dtype == KEPLER], KEPLER),
            np.array([record for record in ephemerides if record.dtype == STATE_VECTOR], STATE_VECTOR),
            tuple(item for item in parameters if isinstance(item, IonosphereModel)),
            tuple(item for item in parameters if isinstance(item, TimeOffset)),
            tuple(item for item in parameters if isinstance(item, LeapAnnouncement)),
            tuple(warnings),
            np.array(group_delays, GROUP_DELAY),
        )

    def _note_group_delays(self, system: str, number: int, by_code: dict[str, float], time: int) -> None:
        """Once a day, and when they change."""
        if by_code and self._latest_group_delays.get((system, number)) != (time // DAY, by_code):
            self._latest_group_delays[system, number] = (time // DAY, by_code)
            self._group_delays += [(system, number, code, time, delay) for code, delay in by_code.items()]

    def _leap_seconds(self, time: int) -> int:
        known = self.gps_minus_utc_s
        return installed_leap_table().gps_minus_utc(time) if known is None else known

    def _note(self, parameter: Parameter, system: str, time: int) -> None:
        """Every satellite of a system sends the same, so only a change is kept."""
        key, value = (type(parameter), system), parameter
        if isinstance(parameter, IonosphereModel):
            value = replace(parameter, time=0)
        elif isinstance(parameter, TimeOffset):
            key, value = (TimeOffset, parameter.scales), replace(parameter, source="")
            if sentence := refusal(parameter, time):
                if self._refused.get(parameter.scales) != value:
                    self._refused[parameter.scales] = value
                    self._warnings.append(sentence)
                return
        if self._latest.get(key) != value:
            self._latest[key] = value
            self._parameters.append(parameter)
            if isinstance(parameter, LeapAnnouncement) and (sentence := unlisted_leap(parameter)):
                self._warnings.append(sentence)

    def _close(self, form: MessageFormat, satellite: _Satellite, reception: Reception) -> None:
        pages = {
            page: form.content(bits)
            for page, (bits, _, time) in satellite.pages.items()
            if page in form.orbit.masks and abs(reception.time - time) <= form.lifetime and form.intact(bits)
        }
        values = form.orbit.read(pages) if len(pages) == len(form.orbit.masks) else None
        if values is None:
            return
        since = min(satellite.pages[page][2] for page in pages)
        reception = reception._replace(since=since, last_toe=(satellite.ephemeris or {}).get("toe"))
        if (decoded := form.decode(values, pages, reception)) is None:
            return
        satellite.changed = False
        if values != satellite.ephemeris:
            satellite.ephemeris = values
            self._ephemerides.append(form.record(values | decoded, reception))
