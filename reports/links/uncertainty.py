"""A link's budget and residuals: in words, in JSON and on a page."""

from collections.abc import Sequence
from typing import Any

from ...core.series import Term
from ...timing.links.budget import COVERAGE_FACTOR, Budget
from ...timing.links.residuals import Residuals
from ..quantities import in_ns


def uncertainty_text(budget: Budget) -> str:
    if budget.lacking:
        return f"none. {' '.join(budget.lacking)}"
    expanded = in_ns(COVERAGE_FACTOR * budget.uncertainty)
    return f"{in_ns(budget.uncertainty)} ns (1σ); {expanded} ns (k = {COVERAGE_FACTOR})"


def type_of(term: Term) -> str:
    return "A" if term.kind == "noise" else "B"


def budget_json(budget: Budget, key: str = "uncertainty_ns", scale: float = 1e9) -> dict[str, Any]:
    terms = [
        {"name": term.name, "kind": term.kind, "type": type_of(term), key: term.size * scale, "source": term.source}
        for term in budget.terms
    ]
    return {"terms": terms, "lacking": budget.lacking}


def residual_rows(residuals: Sequence[Residuals]) -> list[dict[str, Any]]:
    return [
        {"end": one.end, "by": by, "group": name, "tracks": tracks, "mean_ns": mean * 1e9, "sd_ns": sd * 1e9}
        for one in residuals
        for by, groups in one.groups.items()
        for name, tracks, mean, sd in groups
    ]
