from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option

EXAMPLE = "refsys rinex quality ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz --nav brdc.rnx --report quality.html"


def command(
    files: Annotated[list[Path], Argument(metavar="OBS...", help="One receiver's RINEX or raw files.")],
    nav: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Navigation data, for elevations; can be repeated.")
    ] = None,
    position: Annotated[
        tuple[float, float, float] | None,
        Option(metavar="X Y Z", help="The antenna in metres; roughly will do. Default: the RINEX header's."),
    ] = None,
    mask: Annotated[float, Option(min=0, max=89, metavar="DEG", help="Count satellites above this.")] = 10.0,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a report with plots.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check completeness, cycle slips, multipath, signal strength and sky coverage.

    A file that is named as a daily one is held to the whole day.
    """
    from .... import rinex
    from ....reports.quality import epochs_text, systems_grid

    checked = rinex.quality(files, nav, position=position, mask_deg=mask, report=report)
    quality = checked.quality
    grid = systems_grid(quality)
    lines = [f"Epochs: {epochs_text(quality)}"]
    if quality.sky_percent is not None:
        lines.append(f"Sky coverage above {mask:g}°: {quality.sky_percent:.1f} %")
    show(checked.figures(), "\n".join([*lines, table(grid.headings, grid.rows)]), as_json, checked.warnings)
