import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..output import JsonFlag, show
from ..parameters import Argument, Option
from ._delays import CabDly, IntDly, RefDly, SysDly, TotDly, given_delays
from ._products import Ambiguities, Antex, Attitude, Biases, Blq, Clocks, Erp, Orbits, Without

if TYPE_CHECKING:
    from ...timing.ppp.solution import Fixing, Solution

EXAMPLE = "refsys ppp day_MO.rnx --orbits day.sp3 --clocks day.clk --antex igs20.atx --out clock.csv"


def command(
    observations: Annotated[list[Path], Argument(metavar="OBS...", help="One receiver's RINEX or raw files.")],
    out: Annotated[Path, Option(metavar="CSV", help="For the clock at each epoch.")],
    orbits: Orbits = None,
    clocks: Clocks = None,
    antex: Antex = None,
    blq: Blq = None,
    erp: Erp = None,
    biases: Biases = None,
    attitude: Attitude = None,
    ambiguities: Ambiguities = "float",
    codes: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="L3P, L3E, both, or such as GAL:E1+E5b. Default: GPS, or else Galileo."),
    ] = None,
    int_dly: IntDly = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    sys_dly: SysDly = None,
    tot_dly: TotDly = None,
    antenna: Annotated[str, Option(metavar="NAME", help="IGS name and radome. Default: the header's.")] = "",
    interval: Annotated[int, Option(metavar="S", help="Faster observations are thinned to this.")] = 30,
    min_elevation: Annotated[float, Option(metavar="DEG", help="The elevation mask.")] = 7.0,
    without: Without = None,
    rinex_clock: Annotated[Path | None, Option(metavar="FILE", help="Write the clock as RINEX too.")] = None,
    troposphere: Annotated[Path | None, Option(metavar="CSV", help="Write zenith delay and gradients.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Plot the residuals: PNG, SVG or PDF.")] = None,
    report: Annotated[Path | None, Option(metavar="HTML", help="Write a report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Solve a receiver's clock and position from its carrier phase.

    The clock is the receiver's − the products' time scale, less the delays given. Several files make one arc.
    `refsys compare` turns two solutions into a link, and `refsys link fixed` two fixed ones.
    """
    from ... import solve_ppp

    delays = replace(given_delays(int_dly, sys_dly, tot_dly, cab_dly, ref_dly, "NA"), uncalibrated=True)
    solution = solve_ppp(
        observations,
        orbits=orbits or (),
        antex=antex or (),
        clocks=clocks,
        blq=blq,
        erp=erp,
        biases=biases,
        attitude=attitude,
        delays=delays,
        codes=codes,
        ambiguities=ambiguities,
        antenna=antenna,
        interval_s=interval,
        mask_deg=min_elevation,
        without=without,
    )
    solution.save(out, rinex_clock=rinex_clock, troposphere=troposphere, plot=plot, report=report)
    show(_result(solution), f"{solution.text()}\nWrote {out}", as_json, solution.all_warnings)


def _fixing(fixing: "Fixing") -> dict[str, Any]:
    from ...core.time import iso

    return {
        "arcs": fixing.arcs,
        "wide_lanes_fixed": fixing.wide_lanes,
        "narrow_lanes_fixed": fixing.narrow_lanes,
        "wide_lane_rms_cycles": fixing.wide_lane_rms,
        "narrow_lane_rms_cycles": fixing.narrow_lane_rms,
        "system_scatter_ns": fixing.system_scatter_s * 1e9,
        "antenna_offsets_in_wide_lane": fixing.with_antennas,
        "integers": [arc._asdict() | {"first": iso(arc.first), "last": iso(arc.last)} for arc in fixing.fixed_arcs],
    }


def _result(solution: "Solution") -> dict[str, Any]:
    from ...core.time import iso

    def listed(jumps: "tuple[Any, ...]") -> list[dict[str, Any]]:
        return [{"time": iso(jump.time), "size_ns": jump.size * 1e9} for jump in jumps]

    return {
        "position_m": solution.position,
        "sigma_east_north_up_m": solution.position_sigma,
        "phase_centre_m": solution.phase_centre,
        "frame": solution.frame,
        "codes": solution.codes,
        "epochs": len(solution.clock),
        "first": iso(solution.clock.times[0]),
        "last": iso(solution.clock.times[-1]),
        "mean_ns": math.fsum(solution.clock.values) / len(solution.clock) * 1e9,
        "zenith_delay_m": solution.troposphere.zenith_delay.mean(),
        "system_biases_ns": {name: bias * 1e9 for name, bias in solution.system_biases.items()},
        "phase_rms_m": solution.phase_rms,
        "code_rms_m": solution.code_rms,
        "ambiguities": "fixed" if solution.integer_clock else "float",
        "fixed_share": solution.fixed_share,
        "fixing": solution.fixing and _fixing(solution.fixing),
        "cycle_slips": solution.cycle_slips,
        "left_out": solution.left_out,
        "clock_jumps": listed(solution.clock_jumps),
        "day_boundary_jumps": listed(solution.day_boundary_jumps),
        "not_applied": solution.not_applied,
        "warnings": solution.warnings,
    }
