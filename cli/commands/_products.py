"""The options that name precise products."""

from pathlib import Path
from typing import Annotated, Literal

from ..parameters import Option

Orbits = Annotated[list[Path] | None, Option(metavar="FILE", help="SP3 orbits; can be repeated, as can all.")]
Clocks = Annotated[list[Path] | None, Option(metavar="FILE", help="RINEX clock or SP3. Default: the orbits'.")]
Antex = Annotated[list[Path] | None, Option(metavar="FILE", help="The ANTEX file that the products used.")]
Blq = Annotated[list[Path] | None, Option(metavar="FILE", help="Ocean tide loading coefficients.")]
Erp = Annotated[list[Path] | None, Option(metavar="FILE", help="The pole. Default: the installed IERS table.")]
Biases = Annotated[list[Path] | None, Option(metavar="FILE", help="Satellites' biases: DCB or Bias-SINEX.")]
Attitude = Annotated[list[Path] | None, Option(metavar="FILE", help="ORBEX. Default: the nominal attitude.")]
Ambiguities = Annotated[Literal["float", "fixed"], Option(help="Fixed ones need the products' phase biases.")]
Ionex = Annotated[list[Path] | None, Option(metavar="FILE", help="Ionosphere maps, for single-frequency tracks.")]
OrbitFolders = Annotated[list[Path] | None, Option(metavar="PATH", help="SP3 files, or folders of them.")]
ClockFolders = Annotated[list[Path] | None, Option(metavar="PATH", help="RINEX clock files, or folders.")]
BiasFolders = Annotated[list[Path] | None, Option(metavar="PATH", help="DCB or Bias-SINEX files, or folders.")]
AttitudeFolders = Annotated[list[Path] | None, Option(metavar="PATH", help="ORBEX files, or folders.")]
Without = Annotated[list[str] | None, Option(metavar="LIST", help="Models to switch off, such as wind-up.")]
