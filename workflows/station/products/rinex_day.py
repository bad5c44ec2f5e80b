"""One receiver's RINEX files of one day of GPS time."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from ....core.navigation import Navigation
from ....core.observations import Observations, Site
from ....core.readings import Identity
from ....core.time import DAY, HOUR, SECOND, day_start, nearest_multiple, to_calendar
from ....drivers.receivers.names import with_receiver
from ....formats.rinex.names import navigation_name, observation_name
from ....formats.rinex.navigation_writer import write_navigation
from ....formats.rinex.observation_writer import ObservationWriter
from ....gnss.geodesy import antenna_position
from ....station.folder.ledger import ProductKind
from ....station.folder.setup.model import Period, Setup, changed
from ....timing.epochs import Resampler, refer_to_clock

_STILL_VALID: Final = 2 * HOUR
_NOT_IN_RINEX: Final = ("delays", "codes", "frame")


class _File:
    """The epochs that go under one name. Its header is that of the last, and a comment dates each change."""

    def __init__(self, period: Period, folder: Path) -> None:
        self.writer = ObservationWriter(folder)
        self.period = period
        self.changes: list[str] = []
        self.reported = with_receiver(Site(), Identity(period.setup.receiver_driver.maker, period.setup.driver))
        self.interval = period.setup.receiver.rinex.interval_s * SECOND
        self.own_clock = Resampler(self.interval)

    def follow(self, period: Period, time: int) -> None:
        if keys := [key for key in changed(self.period.facts, period.facts) if key not in _NOT_IN_RINEX]:
            label = to_calendar(nearest_multiple(time, SECOND))
            when = f"{label.hour:02d}:{label.minute:02d}:{int(label.second):02d}"
            self.changes += textwrap.wrap(f"Before {when} the set-up differed in: {', '.join(keys)}.", 60)
        self.period = period


class RinexDay:
    def __init__(self, mjd: int, folder: Path) -> None:
        self._start = day_start(mjd)
        self._folder = folder
        self._files: dict[str, _File] = {}

    def add(self, period: Period, observations: Observations) -> None:
        """They are on the reference clock, or on the receiver's own if it is wired to none."""
        if (name := self._name(period.setup)) not in self._files:
            self._files[name] = _File(period, self._folder)
        file = self._files[name]
        if period.setup.receiver.wiring == "none":
            thinned = file.own_clock.feed(observations)
        else:
            thinned = refer_to_clock(observations, np.zeros(len(observations)), file.interval)
        if len(own := thinned.between(self._start, self._start + DAY)):
            if file.writer.last is not None:
                file.follow(period, int(own.times[0]))
            file.period = period
            file.writer.add(own)
            file.reported = own.site if own.site.receiver_type else file.reported

    def write(self, navigation: Navigation, warnings: list[str]) -> dict[Path, ProductKind]:
        files: dict[Path, ProductKind] = {}
        navigation = self._of_this_day(navigation)
        for name, file in self._files.items():
            # The last epoch stands for the time of creation, so that the same data always give the same bytes.
            if (created := file.writer.last) is None:
                continue
            path, form = self._folder / name, file.period.setup.receiver.rinex
            site = _site(file)
            notes = file.writer.write(path, created=created, version=form.version, compact=form.hatanaka, site=site)
            warnings += [note.replace(str(path), name) for note in notes]
            files[path] = "observations"
            files |= dict.fromkeys(self._write_navigation(navigation, file.period.setup, created), "navigation")
        if files and not len(navigation):
            warnings.append("The receiver sent no ephemeris, so there is no navigation file and no track.")
        return files

    def close(self) -> None:
        for file in self._files.values():
            file.writer.close()

    def _name(self, setup: Setup) -> str:
        form, interval = setup.receiver.rinex, setup.receiver.rinex.interval_s * SECOND
        return observation_name(
            _marker(setup), self._start, DAY, interval, "M", version=form.version, compact=form.hatanaka
        )

    def _write_navigation(self, navigation: Navigation, setup: Setup, created: int) -> Iterator[Path]:
        version, agency = setup.receiver.rinex.version, setup.laboratory.name
        heard = {*navigation.kepler["system"].tolist(), *navigation.state_vectors["system"].tolist()}
        for system in sorted(heard & set("GRS")) if version == "2.11" or not heard else [None]:
            path = self._folder / navigation_name(_marker(setup), self._start, DAY, system or "M", version=version)
            write_navigation(path, navigation, created=created, version=version, systems=system, agency=agency)
            yield path

    def _of_this_day(self, navigation: Navigation) -> Navigation:
        kepler, state_vectors = (
            table[(table["toe"] >= self._start - _STILL_VALID) & (table["transmitted"] < self._start + DAY)]
            for table in (navigation.kepler, navigation.state_vectors)
        )
        return replace(navigation, kepler=kepler, state_vectors=state_vectors)


def _marker(setup: Setup) -> str:
    return f"{setup.marker}00{setup.laboratory.country.upper()}"


def _site(file: _File) -> Site:
    period = file.period
    laboratory, receiver = period.setup.laboratory, period.setup.receiver
    reference = laboratory.reference or "the reference clock"
    clock = {
        "external-clock": f"The receiver runs on {reference}.",
        "counter": f"Referred by a counter to {reference}.",
        "none": "The receiver runs on its own clock.",
    }
    up, east, north = (
        one or 0.0 for one in (receiver.antenna_height_m, receiver.antenna_east_m, receiver.antenna_north_m)
    )
    site = Site(
        marker=_marker(period.setup),
        marker_number=receiver.domes or "",
        observer=receiver.observer or laboratory.name,
        agency=laboratory.name,
        receiver_serial=file.reported.receiver_serial,
        receiver_type=file.reported.receiver_type,
        receiver_firmware=file.reported.receiver_firmware,
        antenna_serial=receiver.antenna_serial,
        antenna_type=receiver.antenna_type,
        # RINEX gives the marker's position, and its readers add the offset again.
        position=antenna_position(Site(position=receiver.position, antenna_offset=(-up, -east, -north))),
        antenna_offset=(up, east, north),
        comments=(clock[receiver.wiring], "No cable or internal delay is applied.", *file.changes),
    )
    # A receiver that is only listened to was never asked who it is, but its stream may tell.
    return with_receiver(site, period.identity) if period.identity.maker else site
