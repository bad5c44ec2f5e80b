"""A calibration's result as JSON, which `calibrate apply` reads back, and as CGGTTS header lines."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Final, Protocol

from ..core.delays import Delays
from ..core.display import table
from ..core.errors import ConfigError, DataError, UsageError
from ..formats.cggtts.writer import delay_lines
from ..formats.delay_values import moment_of
from ..formats.settings import check_settings
from ..formats.stored import check_version
from ..formats.text import read_verbatim
from ..station.folder.delay_record import Entry, channel_values
from .budget import NewDelays

RESULT_VERSION: Final = 1


def delays_json(new: NewDelays) -> dict[str, Any]:
    """A form that cannot be had is null."""
    forms = {
        f"{form.lower()}_dly": {code: asdict(one) for code, one in new.by_form[form].items()}
        if form in new.by_form
        else None
        for form in ("INT", "SYS", "TOT")
    }
    pairs = {
        name: {"codes": codes, "difference": asdict(new.between[name]), "correlation": new.correlations[name]}
        for name, codes in new.pairs.items()
    }
    return forms | {"ionosphere_free": pairs, "reference_uncertainty_ns": new.reference_uncertainty_ns}


def entry_json(new: NewDelays, cal_id: str, method: str, equipment: str, measured: int | None) -> dict[str, Any] | None:
    """The record's entry, but for its instrument and its date. None with no INT DLY, unless the receiver needs none."""
    form = "INT" if "INT" in new.by_form else new.known.form
    if form not in new.by_form:
        return None
    delays = {f"{form.lower()}_dly_ns": {code: one.model_dump() for code, one in new.for_record(form).items()}}
    if form == "INT" and new.known.cable:
        delays["cab_dly_ns"] = new.known.cable.model_dump()
    if form != "TOT" and new.known.reference:
        delays["ref_dly_ns"] = new.known.reference.model_dump()
    when = None if measured is None else moment_of(measured).isoformat()
    return {"method": method, "cal_id": cal_id, "equipment": equipment, "measured": when, **delays}


def header_lines(new: NewDelays, cal_id: str) -> dict[str, list[str]]:
    """The CGGTTS delay lines of each ionosphere-free pair, and of each other code. The standard has one decimal."""
    if "INT" not in new.by_form or not (new.known.cable and new.known.reference):
        return {}
    delays, paired = new.by_form["INT"], {code for codes in new.pairs.values() for code in codes}
    files = {**new.pairs, **{code: (code,) for code in delays if code not in paired and code not in new.pairs}}
    cable_ns, reference_ns = new.known.cable.value, new.known.reference.value
    return {
        name: delay_lines(
            Delays("INT", {code: round(delays[code].value_ns, 1) for code in codes}, cable_ns, reference_ns, cal_id), ()
        )
        for name, codes in files.items()
    }


def merged_lines(lines: Mapping[str, Sequence[str]]) -> list[str]:
    """CAB DLY and REF DLY are the same in each file, so they are shown once."""
    return [*(own[0] for own in lines.values()), *next(iter(lines.values()), ())[1:]]


def read_channel_delays(path: Path) -> dict[str, dict[int, float]]:
    entry = read_entry(path, None, {"instrument": "any", "valid_from": "1980-01-06"})
    if not entry.glonass_channel_ns:
        raise DataError.at(path, None, "it holds no delays by GLONASS channel; 'refsys calibrate channels' finds them.")
    return channel_values(entry.glonass_channel_ns)


class Result(Protocol):
    """What any calibration of a receiver returns."""

    def as_json(self) -> dict[str, Any]: ...


def read_entry(source: Path | Result, name: str | None, given: Mapping[str, Any]) -> Entry:
    """The entry for one receiver of a result or its file, with `given` in addition or instead."""
    path = source if isinstance(source, Path) else Path("The result")
    try:
        result = json.loads(read_verbatim(path, 64 << 20) if isinstance(source, Path) else json.dumps(source.as_json()))
        version, entries = int(result["version"]), {key: dict(one) for key, one in result["entries"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise DataError.at(
            path,
            None,
            "this is not the JSON result of 'refsys calibrate pair' or 'campaign', or of another calibration.",
        ) from None
    check_version(version, RESULT_VERSION, path)
    if not entries:
        raise DataError.at(path, None, "it holds no new delays to apply; its warnings say why.")
    if name not in entries and (name or len(entries) > 1):
        raise DataError.at(path, None, f"it has results for {', '.join(entries)}; choose one with --visited.")
    try:
        entry = check_settings(entries[name or next(iter(entries))] | dict(given), Entry, str(path))
        entry.check()
    except ConfigError as error:
        raise DataError(str(error)) from None
    except UsageError as error:
        raise DataError.at(path, None, str(error)) from None
    return entry


def delay_table(new: NewDelays) -> str:
    forms = list(new.by_form)[::-1]
    rows = [
        (code, *(f"{(one := new.by_form[form][code]).value_ns:.2f} ± {one.uncertainty_ns:.2f}" for form in forms))
        for code in new.by_form["TOT"]
    ]
    return table(["Code", *(f"{form} DLY (ns)" for form in forms)], rows)


def header_text(lines: dict[str, list[str]]) -> list[str]:
    return ["Header lines:", *merged_lines(lines)] if lines else []
