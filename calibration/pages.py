"""The printable reports of a pair and of a campaign, each with its JSON beside it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Final

from ..core.satellites import satellite_name
from ..formats.delay_values import Value
from ..formats.files import write_file
from ..gnss.codes import SIGNALS
from ..reports.calibration.plots import Trace, difference_figure, residual_figure, tdev_figure
from ..reports.page import Block, Facts, Grid, Lines, Page, Plot, write_page
from ..reports.quantities import NOT_KNOWN, utc_label
from .budget import TERMS, NewDelays, ionosphere_free_pairs
from .campaign.result import CampaignResult
from .pair.comparison import Comparison
from .pair.result import PairResult, type_a_ns
from .results import header_lines, merged_lines

REPORT_NAME: Final = "report.html"
RESULT_NAME: Final = "result.json"

_MOST_PLOTTED: Final = 6
_RELATIVE: Final = (
    "Uncertainties are standard (k = 1) and relative to the reference: that of the reference's own calibration comes "
    "on top."
)


def write_pair(folder: Path, result: PairResult) -> None:
    comparison, sections = result.comparison, {}
    if result.new:
        sections["New delays"] = _delay_blocks(result.new, header_lines(result.new, result.cal_id))
        sections["Uncertainty budget"] = _budget_blocks(result.new)
    sections["Raw differences, visited − reference"] = _comparison_blocks(comparison, ("(reference)", "(visited)"))
    page = Page("Calibration of a pair", f"CAL_ID {result.cal_id}", sections, comparison.inputs, {}, result.warnings)
    _write(folder, page, result.as_json())


def write_campaign(folder: Path, result: CampaignResult) -> None:
    campaign, closure = result.campaign, result.closure
    sections: dict[str, list[Block]] = {"The trip": _trip_blocks(result)}
    for name, new in closure.visited.items():
        laboratory = campaign.receivers[name].laboratory
        heading = f"Result for {name}" + f" at {laboratory}" * (laboratory not in ("", name))
        sections[heading] = [*_delay_blocks(new, result.header_lines(name)), *_budget_blocks(new)]
    inputs = [result.path]
    for number, stay in enumerate(result.stays, 1):
        if stay.comparison:
            heading = f"Visit {number}: {campaign.traveller.name} − {stay.receiver}"
            sections[heading] = _comparison_blocks(stay.comparison, (stay.receiver, campaign.traveller.name))
            inputs += stay.comparison.inputs
    subtitle = f"CAL_ID {campaign.cal_id}; reference {campaign.reference}" + "; PROVISIONAL" * (not closure.closed)
    settings = {f"Allowance for {key}": ns for key, ns in campaign.uncertainty.model_dump().items()}
    _write(
        folder, Page("Calibration campaign", subtitle, sections, inputs, settings, result.warnings), result.as_json()
    )


def _write(folder: Path, page: Page, result: Mapping[str, Any]) -> None:
    write_page(folder / REPORT_NAME, page)
    write_file(folder / RESULT_NAME, json.dumps(result, indent=1) + "\n")


def _trip_blocks(result: CampaignResult) -> list[Block]:
    stays, misclosure_ns = result.stays, result.closure.misclosure_ns
    visits = [
        (
            f"{number}. {stay.receiver}",
            utc_label(stay.comparison.span[0])[:16] if stay.comparison else NOT_KNOWN,
            f"{stay.comparison.hours:.1f}" if stay.comparison else NOT_KNOWN,
            *map(_stated, (stay.known.cable, stay.known.reference, stay.traveller.reference)),
        )
        for number, stay in enumerate(stays, 1)
    ]
    codes = dict.fromkeys([*(code for stay in stays for code in stay.raw_ns), *misclosure_ns])
    raw = [
        (f"{number}. {stay.receiver}", *(_stated(stay.raw_ns.get(code)) for code in codes))
        for number, stay in enumerate(stays, 1)
    ]
    raw.append(
        ("Misclosure", *(f"{misclosure_ns[code]:+z.2f}" if code in misclosure_ns else NOT_KNOWN for code in codes))
    )
    reference = stays[0].known
    raw.append((f"Reference's {reference.form} DLY", *(_stated(reference.per_code.get(code)) for code in codes)))
    return [
        Grid(("Visit", "From (UTC)", "Hours", "CAB DLY (ns)", "REF DLY (ns)", "Traveller's REF DLY (ns)"), visits),
        Grid(
            ("Visit", *(f"{code} (ns)" for code in codes)),
            raw,
            "Raw differences, traveller − receiver, in ns with u_a. The misclosure is the traveller's delay after the "
            "trip − before it.",
        ),
    ]


def _delay_blocks(new: NewDelays, lines: Mapping[str, Sequence[str]]) -> list[Block]:
    forms = list(new.by_form)[::-1]
    rows = [
        (
            code + (f" ({' and '.join(one[4:] for one in new.pairs[code])})" if code in new.pairs else ""),
            _stated(new.known.per_code.get(code)),
            *(
                f"{new.by_form[form][code].value_ns:.2f} ± {new.by_form[form][code].uncertainty_ns:.2f}"
                for form in forms
            ),
        )
        for code in new.by_form["TOT"]
    ]
    headings = ("Code", f"Old {new.known.form} DLY (ns)", *(f"{form} DLY (ns)" for form in forms))
    blocks: list[Block] = [Grid(headings, rows, f"New delays in ns. {_RELATIVE}")]
    if lines:
        blocks.append("CGGTTS header lines: each file takes the INT DLY line of its codes, then the last two.")
        blocks.append(Lines(merged_lines(lines)))
    return blocks


def _budget_blocks(new: NewDelays) -> list[Block]:
    delays, blocks = new.by_form[new.form], list[Block]()
    tables = [
        (
            {
                first: delays[first],
                second: delays[second],
                f"{first[4:]} − {second[4:]}": new.between[name],
                name: delays[name],
            },
            f" The two codes' correlation is {new.correlations[name]:.2f}.",
        )
        for name, (first, second) in new.pairs.items()
    ]
    paired = {code for columns, _ in tables for code in columns}
    if single := {code: one for code, one in delays.items() if code not in paired}:
        tables.append((single, ""))
    for columns, remark in tables:
        terms = next(iter(columns.values())).terms_ns
        rows = [
            (f"{term}: {TERMS[term]}", *(f"{one.terms_ns[term]:.2f}" for one in columns.values())) for term in terms
        ]
        rows.append(("u_CAL", *(f"{one.uncertainty_ns:.2f}" for one in columns.values())))
        blocks.append(
            Grid(("Term", *(f"{name} (ns)" for name in columns)), rows, f"Uncertainty of {new.form} DLY in ns.{remark}")
        )
    return blocks


def _comparison_blocks(comparison: Comparison, names: tuple[str, str]) -> list[Block]:
    baseline, (first, last) = comparison.baseline, comparison.span
    vector = ", ".join(f"{metres:+z.3f}" for metres in baseline.vector_m)
    facts = {
        **{f"Receiver {name}": told or NOT_KNOWN for name, told in zip(names, comparison.equipment, strict=True)},
        "Data": f"{comparison.hours:.1f} h of {comparison.route.upper()}",
        "Span": f"{utc_label(first)[:16]} to {utc_label(last)[:16]} UTC",
        "Baseline X, Y, Z": f"{vector} m ({baseline.source})",
    }
    rows = [
        (
            code,
            len(one),
            *(
                f"{ns:.3f}"
                for ns in (
                    one.median_ns,
                    one.mean_ns,
                    one.rms_ns,
                    comparison.uncertainty_ns(code),
                    type_a_ns(comparison, code),
                )
            ),
        )
        for code, one in comparison.codes.items()
    ]
    estimator = next(iter(comparison.codes.values())).estimator
    blocks: list[Block] = [
        Facts(facts),
        Grid(
            ("Code", "Points", "Median (ns)", "Mean (ns)", "RMS (ns)", "Standard error (ns)", "u_a (ns)"),
            rows,
            f"The {estimator} is used.",
        ),
    ]
    # GPS and Galileo pairs first: the table and the JSON have every code.
    pairs = sorted(ionosphere_free_pairs(comparison.codes).values(), key=lambda pair: pair.system not in "GE")
    order = dict.fromkeys([*(signal.name for pair in pairs for signal in pair.signals), *comparison.codes])
    shown = {code: comparison.codes[code] for code in [code for code in order if code in SIGNALS][:_MOST_PLOTTED]}
    if not shown:
        return blocks
    traces = {code: Trace(one.times, one.values_ns, *one.by_epoch, one.difference_ns) for code, one in shown.items()}
    blocks.append(Plot(difference_figure(traces), "Each satellite, the median of each epoch, and the result."))
    curves = {code: [(p.tau_s, p.dev * 1e9) for p in one.tdev if p.dev > 0] for code, one in shown.items()}
    if curves := {code: points for code, points in curves.items() if points}:
        blocks.append(Plot(tdev_figure(curves), "Time deviation of the mean over the satellites."))
    bands = {code: [(edge + 5.0, mean) for edge, _, mean, _ in one.by_elevation()] for code, one in shown.items()}
    satellites = {
        code: [(satellite_name(SIGNALS[code].system, number), mean) for number, _, mean, _ in one.by_satellite()]
        for code, one in shown.items()
    }
    figure = residual_figure({code: points for code, points in bands.items() if points}, satellites)
    return [*blocks, Plot(figure, "A trend with elevation points to multipath or to a wrong height.")]


def _stated(delay: Value | None) -> str:
    if delay is None:
        return NOT_KNOWN
    return f"{delay.value:.2f}" + ("" if delay.u is None else f" ± {delay.u:.2f}")
