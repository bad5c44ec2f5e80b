"""One receiver's RINEX files of one day of GPS time."""

from dataclasses import replace
from pathlib import Path
from typing import Final

from ....core.navigation import Navigation
from ....core.observations import Observations, Site
from ....core.readings import Identity
from ....core.time import DAY, HOUR, SECOND, day_start
from ....drivers.receivers.names import with_receiver
from ....formats.rinex.names import navigation_name, observation_name
from ....formats.rinex.navigation_writer import write_navigation
from ....formats.rinex.observation_writer import ObservationWriter
from ....station.folder.ledger import ProductKind
from ....station.folder.settings.station import StationConfig

_STILL_VALID: Final = 2 * HOUR


class RinexDay:
    def __init__(self, config: StationConfig, receiver: str, mjd: int, folder: Path) -> None:
        self._laboratory = config.laboratory
        self._section = config.receivers[receiver]
        self._marker = f"{config.marker(receiver)}00{config.laboratory.country.upper()}"
        self._start = day_start(mjd)
        self._folder = folder
        self._writer = ObservationWriter(folder)
        nominal = Identity(self._section.receiver_driver.maker, self._section.model)
        self._reported = with_receiver(Site(), nominal)
        self.interval = self._section.rinex.interval_s * SECOND

    def add(self, observations: Observations) -> None:
        if len(own := observations.between(self._start, self._start + DAY)):
            self._writer.add(own)
            self._reported = own.site if own.site.receiver_type else self._reported

    def write(self, navigation: Navigation, identity: Identity, warnings: list[str]) -> dict[Path, ProductKind]:
        # The last epoch stands for the time of creation, so that the same data always give the same bytes.
        if (created := self._writer.last) is None:
            return {}
        version, compact = self._section.rinex.version, self._section.rinex.hatanaka
        name = observation_name(self._marker, self._start, DAY, self.interval, "M", version=version, compact=compact)
        path = self._folder / name
        notes = self._writer.write(path, created=created, version=version, compact=compact, site=self._site(identity))
        warnings += [note.replace(str(path), name) for note in notes]
        files: dict[Path, ProductKind] = {path: "observations"}
        navigation = self._of_this_day(navigation)
        if not len(navigation):
            warnings.append("The receiver sent no ephemeris, so there is no navigation file and no track.")
            return files
        heard = {*navigation.kepler["system"].tolist(), *navigation.state_vectors["system"].tolist()}
        for system in sorted(heard & set("GRS")) if version == "2.11" else [None]:
            path = self._folder / navigation_name(self._marker, self._start, DAY, system or "M", version=version)
            write_navigation(
                path, navigation, created=created, version=version, systems=system, agency=self._laboratory.name
            )
            files[path] = "navigation"
        return files

    def close(self) -> None:
        self._writer.close()

    def _of_this_day(self, navigation: Navigation) -> Navigation:
        kepler, state_vectors = (
            table[(table["toe"] >= self._start - _STILL_VALID) & (table["transmitted"] < self._start + DAY)]
            for table in (navigation.kepler, navigation.state_vectors)
        )
        return replace(navigation, kepler=kepler, state_vectors=state_vectors)

    def _site(self, identity: Identity) -> Site:
        reference = self._laboratory.reference or "the reference clock"
        clock = {
            "external-clock": f"The receiver runs on {reference}.",
            "counter": f"Referred by a counter to {reference}.",
            "none": "The receiver runs on its own clock.",
        }
        site = Site(
            marker=self._marker,
            observer=self._laboratory.name,
            agency=self._laboratory.name,
            receiver_serial=self._reported.receiver_serial,
            receiver_type=self._reported.receiver_type,
            receiver_firmware=self._reported.receiver_firmware,
            antenna_serial=self._section.antenna_serial,
            antenna_type=self._section.antenna_type,
            position=self._section.position,
            comments=(clock[self._section.wiring], "No cable or internal delay is applied."),
        )
        # A receiver that is only listened to was never asked who it is, but its stream may tell.
        return with_receiver(site, identity) if identity.maker else site
