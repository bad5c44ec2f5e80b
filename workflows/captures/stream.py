"""One receiver's captures as a stream of observations, and all else that is learnt on the way."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.errors import DataError
from ...core.navigation import Navigation
from ...core.observations import Observations, Site
from ...core.readings import ReceiverOutput, left_out_sentences
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from .reading import decoded, find_captures

_SURVEY_BLOCKS: Final = 16
_SURVEY_STEP: Final = 900


class CaptureStream:
    """Take all of `blocks` first: the rest is complete only then."""

    def __init__(self, paths: Sequence[Path], reference: int | None = None) -> None:
        """`reference` is an instant near the data, for captures that do not date themselves."""
        self.warnings: list[str] = []
        self.frames = self.skipped_bytes = 0
        self.station = station_name(paths[0])
        self.observed = False
        self._path, self._reference = paths[0], reference
        self._captures = find_captures(paths, reference, self.warnings)
        self._navigation: list[Navigation] = []
        self._left_out: Counter[str] = Counter()
        self._dated = self._external_clock = False
        self._remarks: tuple[str, ...] = ()
        self._site = Site()
        self._samples: list[Observations] = []
        self._first_block = Observations.empty()
        self._doubts: tuple[str, ...] | None = None

    def blocks(self) -> Iterator[Observations]:
        for output in decoded(self._captures, self._reference, self.warnings):
            self._note(output)
            if len(output.observations):
                yield output.observations
        self.warnings += left_out_sentences(self._left_out)

    @property
    def navigation(self) -> Navigation:
        """All the navigation data decoded so far."""
        self._navigation = [Navigation.join(self._navigation)]
        return self._navigation[0]

    def site(self, navigation: Navigation | None = None) -> Site:
        """Programs that read RINEX start from the header's position, so a rough one is better than none."""
        site = replace(self._site, marker=self._site.marker or self.station)
        navigation = navigation or self.navigation
        if site.position is None and len(navigation):
            from ...timing.survey import survey  # slow to import

            with suppress(DataError):
                site = replace(site, position=survey(Observations.join(self._samples), navigation).position)
        if self._doubts is None and self._captures[0].receiver.common_protocol:
            from ...timing.clock_content import doubts_on_time

            samples = replace(Observations.join([self._first_block, *self._samples]), site=site)
            self._doubts = doubts_on_time(samples, navigation, site.position, self._external_clock)
            self.warnings += self._doubts
        return replace(site, comments=(*site.comments, *(self._doubts or ())))

    def nothing_found(self, lack: str = "") -> DataError:
        advice = "" if self._dated else "; they never give the date, so `refsys rinex convert --date` may help"
        cause = f"its {self.frames} messages hold no observations{lack} and no whole ephemeris{advice}."
        return DataError.at(self._path, None, " ".join([cause, *self._remarks, *left_out_sentences(self._left_out)]))

    def _note(self, output: ReceiverOutput) -> None:
        observations = output.observations
        self.frames += output.frames
        self.skipped_bytes += output.skipped_bytes
        self._left_out += output.left_out
        self._remarks = observations.warnings
        self._dated |= bool(output.time_marks)
        self._external_clock |= any(status.external_clock for status in output.statuses[-1:])
        self._navigation.append(output.navigation)
        self.warnings += [*observations.warnings, *output.navigation.warnings]
        for offset in output.utc_offsets:
            # Around a leap, a receiver may change its count a few seconds late.
            true = installed_leap_table().gps_minus_utc_at([offset.time, offset.time - 10 * SECOND]).tolist()
            if offset.gps_minus_utc_s not in true:
                self.warnings.append(
                    f"The receiver gave GPS − UTC as {offset.gps_minus_utc_s} s ({offset.source}) where the "
                    f"leap-second table has {true[0]} s. The observations are in GPS time and do not depend on it."
                )
        if len(observations):
            if not self.observed:
                self._first_block = observations.epochs(np.arange(len(observations)) < 300)
            self.observed, self._site = True, observations.site
            if len(self._samples) < _SURVEY_BLOCKS:
                self._samples.append(observations.epochs(np.arange(len(observations))[::-1] % _SURVEY_STEP == 0))


def station_name(path: Path) -> str:
    """From the capture's name, or from that of the station whose archive it is."""
    full = path.resolve()
    archive = next((folder for folder in (full, *full.parents[:2]) if folder.name == "raw"), None)
    return re.split(r"[.\s]", archive.parent.name if archive else full.name)[0]
