"""CGGTTS files corrected with precise orbits, clocks, code biases and ionosphere maps. Their layout stays as it is."""

import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Instants, Table
from ...core.display import readable
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.satellites import SYSTEM_NAMES
from ...core.time import SECOND, iso
from ...core.utc import installed_leap_table
from ...formats.cggtts.codes import delay_keys, is_ionosphere_free
from ...formats.cggtts.editing import rewritten
from ...formats.cggtts.header import CODE_BIASES_APPLIED, MAPS_MARK, PRECISE_MARK, modern_group_delay_words
from ...formats.cggtts.reader import SIZE_LIMIT, Section, parse_sections, signals_of
from ...formats.cggtts.writer import header_line
from ...formats.files import write_file
from ...formats.products.biases import read_biases
from ...formats.products.ionex import read_ionex
from ...formats.rinex.navigation import read_navigation
from ...formats.text import read_utf8
from ...gnss.codes import SIGNALS
from ...gnss.geodesy import ground_place
from ...gnss.precise.biases import CLOCK_CODES
from ...timing.tracks.codes import TrackCode
from ...timing.tracks.precise import biased_pair, with_ionosphere_maps, with_precise_products, without_code_biases
from ...timing.tracks.schedule import TRACK_LENGTH
from ..links.comparison import protect_inputs
from ..tracks.files import CggttsFiles
from .products import ProductFiles, read_products


@readable
@dataclass(frozen=True)
class Corrected:
    contents: Mapping[str, bytes]
    tracks: int
    left_out: Mapping[str, int]
    warnings: tuple[str, ...]


def correct_files(
    sources: Sequence[Path], navigation_files: Sequence[Path], products: ProductFiles, folder: Path
) -> Corrected:
    """Write each under its own name. A fault in any file stops all writing."""
    if products.orbits and not navigation_files:
        raise UsageError("Precise orbits replace the broadcast ones, so give those too, with --nav.")
    names = [re.sub(r"(?i)\.(gz|bz2|xz|z|zip)$", "", source.name) for source in sources]
    if len(set(names)) < len(names):
        raise UsageError("Two inputs have the same name, and would be written to one file.")
    protect_inputs([folder / name for name in names], sources)
    navigation = Navigation.join(read_navigation(path) for path in navigation_files)
    warnings = list(navigation.warnings)
    contents = {name: read_utf8(source, warnings, SIZE_LIMIT) for name, source in zip(names, sources, strict=True)}
    corrected = correct_contents(contents, navigation, products, warnings)
    for name, content in corrected.contents.items():
        write_file(folder / name, content)
    return corrected


def correct_made(files: ProductFiles, made: CggttsFiles, navigation: Navigation) -> CggttsFiles:
    """For `cggtts_from_rinex`, once `files` is bound."""
    done = correct_contents(made.contents, navigation, files, made.warnings)
    parts = [part.tracks for name, text in done.contents.items() for part in parse_sections(text, Path(name), [])]
    lost = [f"{count} tracks could not be corrected and are left out: {why}." for why, count in done.left_out.items()]
    return CggttsFiles(done.contents, replace(made.tracks, tracks=np.concatenate(parts)), (*done.warnings, *lost))


def correct_contents(
    contents: Mapping[str, bytes], navigation: Navigation, files: ProductFiles, warnings: Sequence[str] = ()
) -> Corrected:
    """By file name. A track that cannot be corrected is left out, so that no file mixes two time scales."""
    if not files.orbits and (files.clocks or files.antex or not (files.ionex or files.biases)):
        raise UsageError("Give --orbits with --antex, or --ionex, or --biases.")
    if files.orbits and not files.antex:
        raise UsageError("Precise orbits are those of the centres of mass: give --antex with the products' antennas.")
    notes = list(warnings)
    sections = {name: parse_sections(content, Path(name), notes) for name, content in contents.items()}
    middles = np.concatenate([_middles(section) for parts in sections.values() for section in parts])
    if not len(middles):
        raise DataError("The files hold no track.")
    job = _Job(navigation, files, (int(middles.min()), int(middles.max())), notes)
    texts = {name: "".join(job.corrected(part, name) for part in parts).encode() for name, parts in sections.items()}
    if not job.count:
        reasons = ", ".join(f"{count} {reason}" for reason, count in (+job.left_out).items())
        why = " ".join(notes[len(warnings) :][-2:])
        raise DataError(f"No track could be corrected{': ' * bool(reasons)}{reasons}. {why}".strip())
    return Corrected(texts, job.count, dict(+job.left_out), tuple(dict.fromkeys(notes)))


class _Job:
    def __init__(self, navigation: Navigation, files: ProductFiles, span: tuple[int, int], warnings: list[str]) -> None:
        self._navigation, self._warnings = navigation, warnings
        self._products = read_products(files, "".join(CLOCK_CODES), span, (), warnings) if files.orbits else None
        self._biases = (
            self._products.biases
            if self._products
            else [bias for path in files.biases for bias in read_biases(path, warnings)]
        )
        self._maps = read_ionex(files.ionex, warnings) if files.ionex else None
        if self._maps and not (self._maps.times[0] < span[1] and self._maps.times[-1] > span[0]):
            cover = " to ".join(map(iso, self._maps.times[[0, -1]]))
            raise DataError.at(
                files.ionex[0], None, f"the maps cover {cover}, but the tracks {iso(span[0])} to {iso(span[1])}."
            )
        self.left_out: Counter[str] = Counter()
        self.count = 0

    def corrected(self, section: Section, name: str) -> str:
        tracks, header, middles = section.tracks.copy(), section.header, _middles(section)
        signals = signals_of(tracks)
        precise = self._products is not None and any(system in CLOCK_CODES for system, _ in signals)
        mapped = self._maps is not None and not all(is_ionosphere_free(frc) for _, frc in signals)
        codes = {signal: _code(section, *signal) for signal in signals}
        unbiased = bool(self._biases) and any(code and biased_pair(code) for code in codes.values())
        if unbiased and (twice := [one for one in codes.values() if one and _has_modern_delays(section, one)]):
            self._warnings.append(f"{twice[0].name} takes no code biases: its broadcast group delays hold them.")
            unbiased = any(one and biased_pair(one) and one not in twice for one in codes.values())
        marks = [PRECISE_MARK] * precise + [CODE_BIASES_APPLIED] * unbiased + [MAPS_MARK] * mapped
        if again := [mark for mark in marks if mark in " ".join(header.comments)]:
            raise DataError.at(name, None, f"it is corrected with {again[0].lower()} already.")
        if self._products is not None and not precise:
            self._warnings.append(f"{name} keeps its broadcast orbits: only GPS and Galileo take precise ones.")
        elif not marks:
            limits = ["maps apply only to single-frequency tracks"] * (self._maps is not None)
            limits += ["code biases apply only to GPS C1 and C2"] * bool(self._biases)
            self._warnings.append(f"{name} is unchanged: {' and '.join(limits)}.")
        if not marks:
            return rewritten(section, {}, tracks, np.ones(len(tracks), bool))
        for (system, frc), code in codes.items():
            own = (tracks["system"] == system) & (tracks["code"] == frc)
            if code is None or (precise and system not in CLOCK_CODES):
                self.left_out[f"{SYSTEM_NAMES[system]} {frc}"] += int(own.sum())
                tracks["refsys"][own] = np.nan
            else:
                tracks[own] = self._moved(tracks[own], middles[own], code, section, precise)
        kept = np.isfinite(tracks["refsys"])
        self.count += int(kept.sum())
        old = [part for part in " ".join(header.comments).split("; ") if part not in ("", "NO COMMENTS")]
        old = [part for part in old if not (mapped and "IONOSPHERE" in part)]
        if precise and self._products and self._products.centres:
            marks[0] += f" OF {' AND '.join(self._products.centres)}"
        comments = "\n".join(header_line("COMMENTS", part) for part in textwrap.wrap("; ".join(old + marks), 110))
        tracks[~kept] = section.tracks[~kept]
        return rewritten(section, {"COMMENTS": comments}, tracks, kept)

    def _moved(self, tracks: Table, middles: Instants, code: TrackCode, section: Section, precise: bool) -> Table:
        position = section.header.position_m
        ground_place(position)
        biased = biased_pair(code) and not _has_modern_delays(section, code)
        if precise and self._products is not None:
            products = self._products if biased else replace(self._products, biases=())
            tracks, failures = with_precise_products(
                tracks, middles, code, position, self._navigation, products, made_here=_made_here(section)
            )
            self.left_out.update(failures)
            if biased and not self._biases and CODE_BIASES_APPLIED not in " ".join(section.header.comments):
                self._warnings.append(f"Not applied: code biases of {code.name} (no bias file is given).")
        elif self._biases and biased:
            whole = np.isfinite(tracks["refsys"])
            tracks = without_code_biases(tracks, middles, code, self._biases)
            self.left_out["no code bias of that satellite and day"] += int((whole & np.isnan(tracks["refsys"])).sum())
        if self._maps is not None and not code.ionosphere_free:
            whole = np.isfinite(tracks["refsys"])
            tracks = with_ionosphere_maps(tracks, middles, code, position, self._maps)
            self.left_out["outside the ionosphere maps"] += int((whole & np.isnan(tracks["refsys"])).sum())
        return tracks


def _code(section: Section, system: str, frc: str) -> TrackCode | None:
    """By the delays that the header lists. None if a signal is unknown."""
    known = [SIGNALS.get(key) for key in delay_keys(system, frc, section.header.delays.per_code_ns)]
    return None if None in known else TrackCode(tuple(filter(None, known)))


def _has_modern_delays(section: Section, code: TrackCode) -> bool:
    """Of a code that would take code biases: the inter-signal corrections have brought it to the P codes already."""
    words = modern_group_delay_words(section.header)
    return bool(biased_pair(code)) and any(signal.word in words for signal in code.modern_signals)


def _made_here(section: Section) -> bool:
    return "refsys" in section.header.receiver


def _middles(section: Section) -> Instants:
    """Where refsys shortens TRKL for lost points, the values stay those of the scheduled middle."""
    tracks = section.tracks
    starts = installed_leap_table().instants(tracks["mjd"], tracks["start_s"].astype(np.int64) * SECOND)
    return starts + (TRACK_LENGTH if _made_here(section) else tracks["length_s"].astype(np.int64) * SECOND) // 2
