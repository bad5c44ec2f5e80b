"""A solution in a few lines. Nothing here draws, so the command does not wait for matplotlib."""

import math

from ...core.time import iso
from ...timing.ppp.solution import Solution


def solution_facts(solution: Solution) -> dict[str, str]:
    clock = solution.clock
    east, north, up = (sigma * 1000 for sigma in solution.position_sigma)
    facts = {
        "Clock": f"{clock.name}, {clock.values.mean() * 1e9:.3f} ns in the mean, from {solution.codes[0]}",
        "Epochs": f"{len(clock)}, {iso(clock.times[0])} to {iso(clock.times[-1])} GPS time",
        "Marker": f"{' '.join(f'{value:.4f}' for value in solution.position)} m {solution.frame}".strip(),
        "Formal error": f"{east:.1f} mm east, {north:.1f} mm north, {up:.1f} mm up",
        "Phase centre": f"{' '.join(f'{value:.4f}' for value in solution.phase_centre)} m",
        "Zenith delay": f"{solution.troposphere.zenith_delay.mean():.3f} m in the mean",
        "Residuals": f"{solution.phase_rms * 1000:.1f} mm phase, {solution.code_rms:.2f} m code (RMS)",
        "Cycle slips": str(solution.cycle_slips),
        "Clock jumps": str(len(solution.clock_jumps)),
        "Left out": ", ".join(f"{count} {reason}" for reason, count in solution.left_out.items()) or "nothing",
    }
    facts["Ambiguities"] = "float"
    if (fixing := solution.fixing) and fixing.narrow_lanes:
        facts["Ambiguities"] = (
            f"fixed for {fixing.share:.0%} of the phases: {fixing.wide_lanes} wide and {fixing.narrow_lanes} narrow "
            f"lanes of {fixing.arcs} arcs{'' if fixing.clock else '; the clock itself is float'}"
        )
        facts["Their residuals"] = f"{fixing.wide_lane_rms:.3f} and {fixing.narrow_lane_rms:.3f} cycle (RMS)"
        if math.isfinite(fixing.system_scatter_s):
            facts["Scatter between constellations"] = f"{fixing.system_scatter_s * 1e12:.1f} ps"
    facts |= {f"{name} − {solution.codes[0]}": f"{bias * 1e9:.2f} ns" for name, bias in solution.system_biases.items()}
    for jump in solution.day_boundary_jumps:
        size = f"{jump.size * 1e9:+.3f} ns" if math.isfinite(jump.size) else "unknown: no carrier runs through it"
        facts[f"Day-boundary jump {iso(jump.time)[:10]}"] = size
    return facts
