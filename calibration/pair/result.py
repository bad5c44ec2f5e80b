"""A receiver calibrated directly against the one beside it: TOT DLY(V) = TOT DLY(R) + raw difference."""

import math
from dataclasses import dataclass
from typing import Any, Final

from ...core.display import readable, table
from ...formats.delay_values import KnownDelays, moment_of
from ...gnss.codes import SIGNALS
from ..budget import Allowances, Budget, NewDelays
from ..results import RESULT_VERSION, delay_table, delays_json, entry_json, header_lines, header_text
from .comparison import Comparison

NEVER_ZERO: Final = "a missing delay is never taken as zero"


@readable
@dataclass(frozen=True)
class PairResult:
    comparison: Comparison
    new: NewDelays | None
    cal_id: str
    warnings: tuple[str, ...]

    def int_dly_ns(self, code: str) -> float | None:
        found = self.new.by_form.get("INT", {}).get(code) if self.new else None
        return found.value_ns if found else None

    def as_json(self) -> dict[str, Any]:
        comparison, new = self.comparison, self.new
        described = comparison_json(comparison)
        for code, facts in described["codes"].items():
            facts["int_dly_ns"] = self.int_dly_ns(code)
        equipment = "{1} against {0}".format(*(name or "an unnamed receiver" for name in comparison.equipment))
        entry = new and entry_json(new, self.cal_id, f"pair, from {comparison.route}", equipment, comparison.span[1])
        return {
            "version": RESULT_VERSION,
            **described,
            "delays": new and delays_json(new),
            "header_lines": header_lines(new, self.cal_id) if new else {},
            "entries": {"visited": entry} if entry else {},
            "warnings": self.warnings,
        }

    def text(self) -> str:
        comparison = self.comparison
        rows = [
            (code, f"{one.difference_ns:.3f}", f"{comparison.uncertainty_ns(code):.3f}", f"{one.rms_ns:.2f}", len(one))
            for code, one in comparison.codes.items()
        ]
        vector = " ".join(f"{metres:+z.3f}" for metres in comparison.baseline.vector_m)
        lines = [
            f"{comparison.hours:.1f} h of {comparison.route.upper()}; "
            f"baseline {vector} m ({comparison.baseline.source})",
            table(["Code", "Visited − reference (ns)", "Uncertainty", "RMS", "Points"], rows),
        ]
        if self.new:
            lines += ["", delay_table(self.new), *header_text(header_lines(self.new, self.cal_id))]
        return "\n".join(lines)

    __str__ = text


def calibrate_pair(comparison: Comparison, reference: KnownDelays, visited: KnownDelays, cal_id: str) -> PairResult:
    warnings, budget, totals = list(comparison.warnings), Budget(Allowances()), {}
    codes = [code for code in comparison.codes if code in SIGNALS]
    for code in (code for code in codes if not reference.lacking(code)):
        totals[code] = (
            budget.reference_total(reference, code)
            + comparison.codes[code].difference_ns
            + budget.error("u_a,V", type_a_ns(comparison, code), code)
            + budget.error("u_b,12", math.hypot(budget.allowances.position_ns, comparison.geometry_ns))
            + budget.error("u_b,14", budget.allowances.multipath_ns, code)
        )
    if comparison.baseline.source == "assumed zero" and comparison.geometry_ns:
        return PairResult(comparison, None, cal_id, (*warnings, "No new delays: the baseline was not removed."))
    warnings += why_no_int_dly(codes, reference, visited, "the visited receiver")
    new = budget.new_delays(totals, visited, reference, warnings)
    return PairResult(comparison, new, cal_id, tuple(warnings))


def type_a_ns(comparison: Comparison, code: str) -> float:
    """The floor of TDEV, as the BIPM's reports have it, unless the standard error is larger."""
    one = comparison.codes[code]
    return max(one.standard_error_ns, one.tdev_floor_ns if one.tdev else 0.0)


def why_no_int_dly(codes: list[str], reference: KnownDelays, visited: KnownDelays, name: str) -> list[str]:
    lacking = {code: missing for code in codes if (missing := reference.lacking(code))}
    owners = (("the reference", reference), (name, visited))
    warnings = [f"A delay of {owner} is not used: {fault}." for owner, own in owners for fault in own.faults.values()]
    if lacking:
        which = "" if len(lacking) == len(codes) else f" for {', '.join(lacking)}"
        absent = dict.fromkeys(delay for own in lacking.values() for delay in own)
        warnings.append(f"No new INT DLY{which}: the reference has no {', '.join(absent)}, and {NEVER_ZERO}.")
    if own := ["CAB DLY"] * (visited.cable is None) + ["REF DLY"] * (visited.reference is None):
        warnings.append(f"No new INT DLY: {name} has no {', '.join(own)}, and {NEVER_ZERO}.")
    return warnings


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    baseline = comparison.baseline
    residual_keys = ("count", "mean_ns", "rms_ns")
    codes = {
        code: {
            "difference_ns": one.difference_ns,
            "uncertainty_ns": comparison.uncertainty_ns(code),
            "count": len(one),
            "median_ns": one.median_ns,
            "mean_ns": one.mean_ns,
            "rms_ns": one.rms_ns,
            "tdev": [{"tau_s": point.tau_s, "tdev_ns": point.dev * 1e9} for point in one.tdev],
            "by_elevation": [dict(zip(("from_deg", *residual_keys), row, strict=True)) for row in one.by_elevation()],
            "by_satellite": [dict(zip(("number", *residual_keys), row, strict=True)) for row in one.by_satellite()],
        }
        for code, one in comparison.codes.items()
    }
    first, last = (moment_of(instant).isoformat() for instant in comparison.span)
    return {
        "route": comparison.route,
        "first": first,
        "last": last,
        "hours": comparison.hours,
        "baseline_m": baseline.vector_m.tolist(),
        "baseline_source": baseline.source,
        "codes": codes,
    }
