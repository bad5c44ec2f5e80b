"""A receiver's clock: its own crystal, or a laboratory's clock through a cable."""

from typing import Final, Literal, NamedTuple, TypeAlias

from ...core.time import MILLISECOND, SECOND
from ..laboratory.clock import Clock
from ..laboratory.description import ClockDescription
from ..laboratory.truth import Laboratory

ClockPolicy: TypeAlias = Literal["moves_epoch", "jumps", "steered"]
"""How a free receiver keeps its measurements near the second.

moves_epoch: the clock runs on and the time tag moves by a millisecond, so ranges stay continuous (u-blox).
jumps: the tags stay on the second and the clock steps by a millisecond, ranges and phases with it.
steered: the clock follows the receiver's own solution.
"""

_STEP_LIMITS_S: Final = {"moves_epoch": 10e-3, "jumps": 0.5e-3}


class Reading(NamedTuple):
    offset_s: float
    """Receiver clock − GPS time, as it truly is."""
    drift: float
    jump_s: float
    tag_shift: int
    """Time tag − the whole second."""


class ReceiverClock:
    def __init__(
        self, laboratory: Laboratory, name: str, policy: ClockPolicy, reference: Clock | None, reference_delay_s: float
    ) -> None:
        self.policy = policy
        self._random = laboratory.random(f"crystal {name}")
        crystal = ClockDescription(
            kind="quartz",
            frequency_offset=self._random.uniform(1e-7, 3e-7),
            white_frequency=1e-10,
            flicker_frequency=0.0,
            random_walk_frequency=1e-11,
        )
        self._source = self._crystal = laboratory.make_clock(f"crystal {name}", crystal)
        self._reference, self._reference_delay_s = reference, reference_delay_s
        self._shift_s = self._pending_jump_s = self._edge_delay_s = 0.0
        self._last = (0, 0.0)

    @property
    def on_reference(self) -> bool:
        return self._source is self._reference

    def restart(self, second: int) -> None:
        """The first fix sets the clock to within some milliseconds."""
        spread_s = 4e-3 if self.policy == "moves_epoch" else 0.4e-3
        self._follow(self._crystal, self._random.uniform(-spread_s, spread_s) - self._crystal.phase(second))

    def step(self, forward_s: float) -> None:
        self._shift_s += forward_s
        self._pending_jump_s += forward_s

    def take_edge(self, delay_s: float) -> None:
        """Align to the edge that comes so long after the reference's rising one."""
        if self.on_reference:
            self.step(self._edge_delay_s - delay_s)
        self._edge_delay_s = delay_s

    def select(self, use_reference: bool, second: int) -> None:
        """Without its reference the clock runs on from where it was. With it, it steps to the reference's pulse."""
        source = self._reference if use_reference and self._reference else self._crystal
        if source is not self._source:
            offset_s = self.offset_s(second)
            self._follow(source, offset_s - source.phase(second))
            if self.on_reference:
                self.step(-self._reference_delay_s - self._edge_delay_s - self._shift_s)

    def offset_s(self, second: int) -> float:
        return self._source.phase(second) + self._shift_s

    def read(self, second: int, solution_error_s: float | None) -> Reading:
        """Call it once a second. With no solution the receiver cannot know that it should step."""
        phase = self._source.phase(second)
        before = self._last[1] if self._last[0] == second - SECOND else self._source.phase(second - SECOND)
        self._last, drift = (second, phase), phase - before
        estimate_s = phase + self._shift_s + (solution_error_s or 0.0)
        if solution_error_s is not None and not self.on_reference:
            if self.policy == "steered":
                self._shift_s, drift = self._shift_s - estimate_s, 0.0
            elif abs(estimate_s) > _STEP_LIMITS_S[self.policy]:
                self.step(-round(estimate_s, 3))
                estimate_s -= round(estimate_s, 3)
        jump_s, self._pending_jump_s = self._pending_jump_s, 0.0
        tag_shift = round(estimate_s * 1000) * MILLISECOND if self.policy == "moves_epoch" else 0
        return Reading(phase + self._shift_s, drift, jump_s, tag_shift)

    def _follow(self, source: Clock, shift_s: float) -> None:
        self._source, self._shift_s, self._last = source, shift_s, (0, 0.0)
