"""An analysis centre's products, which are used together."""

from collections.abc import Sequence
from dataclasses import dataclass

from .antennas import Antenna
from .attitude import AttitudeTable
from .biases import CodeBias
from .tables import ClockTable, OrbitTable
from .tides import OceanLoading, Pole


@dataclass(frozen=True)
class Products:
    orbits: OrbitTable
    clocks: ClockTable
    antennas: Sequence[Antenna] = ()
    biases: Sequence[CodeBias] = ()
    loading: Sequence[OceanLoading] = ()
    pole: Pole | None = None
    frame: str = ""
    centres: tuple[str, ...] = ()
    """Of the clocks: the analysis centres whose time scales they are on."""
    names: tuple[str, ...] = ()
    """Of the files of orbits and clocks."""
    attitude: AttitudeTable | None = None
    phase_biases: Sequence[CodeBias] = ()
    """Those that belong to the clocks, with the code biases of the same product."""
    biases_with_antennas: bool | None = None
    """Whether they allow for each frequency's own phase centre. None if their files do not say."""
