"""Satellites' biases from CODE's DCB files, Bias-SINEX and the header of CNES's clocks. Stations' are passed over."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Final, NamedTuple

from ...core.errors import DataError
from ...core.time import DAY, SECOND, from_calendar, to_calendar
from ...gnss.precise.antennas import FOR_EVER
from ...gnss.precise.biases import CLOCK_CODES, CodeBias, wide_lane_bias
from ...gnss.signals import carrier_frequency
from ..files import write_file
from ..text import read_columned
from ._labels import centre_of, instant

_SIZE_LIMIT: Final = 256 << 20
_DCB_CODES: Final = {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2L"}
_GLONASS_CODES: Final = {"P1": "C1P", "P2": "C2P", "C1": "C1C", "C2": "C2C"}
_PHASE_BANDS: Final = {"G": "125", "E": "15678"}
_RUNNING_MEAN_LASTS: Final = 30 * DAY
_SINEX_ROW: Final = re.compile(
    r" [DO]SB +\S* +(?P<satellite>[A-Z]\d\d) {11}(?P<code>[CL]\d[A-Z]) +(?P<other>[CL]\d[A-Z])? +"
    r"(?P<start>\d{2,4}:\d{3}:\d{5}) +(?P<end>\d{2,4}:\d{3}:\d{5}) +(?P<unit>ns|NS|cyc|CYC) +"
    r"(?P<value>[-+]?\d{0,9}\.\d+(?:[Ee][-+]0?\d\d?)?)(?: |$)"
)
_SINEX_TITLE: Final = re.compile(r"%=BIA +\S+ +(\S+) +\S+ +\S+ +(\d{2,4}:\d{3}:\d{5}) +(\d{2,4}:\d{3}:\d{5})")
_WIDE_LANE: Final = re.compile(r"WL +([GE]\d\d) +(\d{4} +\d+ +\d+)[ \d.]+ ([-+]?\d*\.\d+E[-+]0\d) +0(\d)0(\d)")
_NO_BIAS: Final = "it holds no code bias of a satellite in the DCB or Bias-SINEX format."


class BiasFile(NamedTuple):
    codes: list[CodeBias]
    phases: list[CodeBias]
    """Of GPS and Galileo, each standing alone."""
    centre: str = ""
    with_antennas: bool | None = None
    """Whether the biases allow for each frequency's own phase centre. None if the file does not say."""


def read_biases(path: Path, warnings: list[str]) -> list[CodeBias]:
    """Those of the codes."""
    if not (biases := read_bias_file(path, warnings).codes):
        raise DataError.at(path, None, _NO_BIAS)
    return biases


def read_bias_file(path: Path, warnings: list[str]) -> BiasFile:
    """The content says which format it is."""
    text = read_columned(path, warnings, _SIZE_LIMIT).decode()
    biases = list(_sinex(text, path, warnings) if "+BIAS/SOLUTION" in text else _dcb(text, path, warnings))
    if not biases:
        raise DataError.at(path, None, _NO_BIAS)
    title, model = _SINEX_TITLE.search(text), re.search(r"(?m)^ *APC_MODEL +(\S+)", text)
    return BiasFile(
        [bias for bias in biases if bias.code[0] == "C"],
        [bias for bias in biases if bias.code[0] == "L"],
        centre_of(title[1], "") if title else "",
        model[1].upper() not in ("NONE", "NO") if model else None,
    )


def bias_span(start_of_file: str) -> tuple[int, int] | None:
    """From when until when a file's biases hold, if it is a bias file and its title says so."""
    span = -FOR_EVER, FOR_EVER
    if title := _SINEX_TITLE.search(start_of_file):
        span = _sinex_time(title[2], -FOR_EVER), _sinex_time(title[3], FOR_EVER)
    elif "CODE BIASES" in start_of_file:
        span = _dcb_span(start_of_file, Path(), [])
    return span if span[1] - span[0] < FOR_EVER // 4 else None


def wide_lane_biases(comments: Iterable[str]) -> BiasFile:
    """The WL lines among the comments of CNES's clock files, as the biases of single signals that do the same.

    WL is added to the wide lane of the clock codes. The clocks hold the rest, so the phases' biases cancel in the
    ionosphere-free combination.
    """
    found = BiasFile([], [])
    for line in filter(None, map(_WIDE_LANE.match, comments)):
        name, cycles, bands = line[1], float(line[3]), [line[4], line[5]]
        if bands != [code[1] for code in CLOCK_CODES[name[0]]]:
            continue
        try:
            start = instant(f"{line[2]} 0 0 0", "GPS")
        except ValueError:
            continue
        f1, f2 = (carrier_frequency(name[0], band) for band in bands)
        for code, ratio in zip(CLOCK_CODES[name[0]], (f2 / f1, f1 / f2), strict=True):
            found.codes.append(CodeBias(name, code, "", 0.0, start, start + DAY))
            found.phases.append(CodeBias(name, f"L{code[1:]}", "", cycles * ratio / (f1 - f2), start, start + DAY))
    return found


def wide_lane_comments(biases: Sequence[CodeBias]) -> Iterator[str]:
    """The WL lines for one day's biases of the clock codes and their phases."""
    seconds = {(bias.satellite, bias.code): bias.seconds for bias in biases}
    day = to_calendar(biases[0].start)
    for name in dict.fromkeys(bias.satellite for bias in biases):
        codes = CLOCK_CODES[name[0]]
        f1, f2 = (carrier_frequency(name[0], code[1]) for code in codes)
        code1, code2, phase1, phase2 = (seconds[name, kind + code[1:]] for kind in "CL" for code in codes)
        cycles = -wide_lane_bias(f1, f2, code1, code2, phase1, phase2)
        date = f"{day.year} {day.month:2d} {day.day:2d} 12  0  0.000000"
        yield f"WL {name}  {date}  1   {cycles:+.6E}  0{codes[0][1]}0{codes[1][1]}"


def write_biases(path: Path, biases: Sequence[CodeBias]) -> None:
    """As Bias-SINEX. Each must stand alone."""
    start, end = _sinex_label(min(bias.start for bias in biases)), _sinex_label(max(bias.end for bias in biases))
    rows = (
        f" OSB  {bias.satellite[0]:4} {bias.satellite} {'':9} {bias.code:9} {_sinex_label(bias.start)} "
        f"{_sinex_label(bias.end)} ns   {bias.seconds * 1e9:21.5f} {0:11.5f}\n"
        for bias in biases
    )
    title = f"%=BIA 1.00 XXX {start} XXX {start} {end} A {len(biases):08d}"
    write_file(path, f"{title}\n+BIAS/SOLUTION\n{''.join(rows)}-BIAS/SOLUTION\n%=ENDBIA\n")


def _sinex_label(time: int) -> str:
    year = to_calendar(time).year
    day, rest = divmod(time - from_calendar(year, 1, 1), DAY)
    return f"{year}:{day + 1:03d}:{rest // SECOND:05d}"


def _dcb(text: str, path: Path, warnings: list[str]) -> Iterator[CodeBias]:
    title, *parts = re.split(r"DIFFERENTIAL \(([PC][12])-([PC][12])\) CODE BIASES", text)
    for code, other, rows in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        span = _dcb_span(title, path, warnings)
        for name, value in re.findall(r"^([GR]\d\d) {20,}+([-+]?\d{0,6}\.\d{3})?", rows, re.MULTILINE):
            if not value:
                warnings.append(f"{path}: the {code}-{other} bias of {name} is unreadable, and was left out.")
                continue
            codes = _DCB_CODES if name[0] == "G" else _GLONASS_CODES
            yield CodeBias(name, codes[code], codes[other], float(value) * 1e-9, *span)


def _dcb_span(title: str, path: Path, warnings: list[str]) -> tuple[int, int]:
    if found := re.search(r"YEAR(?:-MONTH)? (\d{4}|\d\d)(?:-|, MONTH )(0[1-9]|1[012])", title):
        year, month = _year(found[1]), int(found[2])
        return from_calendar(year, month, 1), from_calendar(year + month // 12, month % 12 + 1, 1)
    if found := re.search(r"ENDING (?:DAY|D) *(\d{1,3}), *(\d{4})", title):
        end = from_calendar(_year(found[2]), 1, 1) + int(found[1]) * DAY
        return end - _RUNNING_MEAN_LASTS, end + _RUNNING_MEAN_LASTS
    warnings.append(f"{path}: its title gives no date that can be read, so its biases are used for any day.")
    return -FOR_EVER, FOR_EVER


def _sinex(text: str, path: Path, warnings: list[str]) -> Iterator[CodeBias]:
    lines, damaged = text.split("\n"), []
    if "-BIAS/SOLUTION" not in text:
        warnings.append(f"{path}: the file is cut off.")
        lines.pop()
    for number, line in enumerate(lines, 1):
        if row := _SINEX_ROW.match(line):
            name, code, in_cycles = row["satellite"], row["code"], row["unit"].lower() == "cyc"
            if code[0] == "L" and (row["other"] or code[1] not in _PHASE_BANDS.get(name[0], "")):
                continue
            if code[0] == "C" and in_cycles:
                damaged.append(number)
                continue
            span = _sinex_time(row["start"], -FOR_EVER), _sinex_time(row["end"], FOR_EVER)
            unit_s = 1 / carrier_frequency(name[0], code[1]) if in_cycles else 1e-9
            yield CodeBias(name, code, row["other"] or "", float(row["value"]) * unit_s, *span)
        elif re.match(r" [DO]SB .{6}[A-Z]\d\d {11}[CL]", line):
            damaged.append(number)
    if damaged:
        warnings.append(f"{path}, line {damaged[0]}: unreadable; {len(damaged)} such lines were left out.")


def _sinex_time(label: str, open_end: int) -> int:
    year, day, second = label.split(":")
    return from_calendar(_year(year), 1, 1) + (int(day) - 1) * DAY + int(second) * SECOND if int(day) else open_end


def _year(digits: str) -> int:
    return 1980 + (int(digits) - 80) % 100
