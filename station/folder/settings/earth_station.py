"""An earth station, its partners and their schedule: the [twoway] table."""

import datetime
import itertools
from typing import Annotated, Final, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from ....core.errors import DataError
from ....formats.settings import Section, shaped

_DAY_S: Final = 86_400

_StationName: TypeAlias = Annotated[str, shaped(r"[A-Z0-9]{1,6}", "up to six capitals or digits")]
_Letter: TypeAlias = Annotated[str, shaped(r"[A-Za-z0-9]", "one letter or digit")]
_Longitude: TypeAlias = Annotated[float, Field(ge=-180, le=360)]
_Delay: TypeAlias = Annotated[float, Field(gt=-9999.99, lt=99_999.99)]
_Uncertainty: TypeAlias = Annotated[float, Field(ge=0, lt=9.99)]
_Megahertz: TypeAlias = Annotated[float, Field(ge=1000, lt=99_999)]


class LinkSection(Section):
    satellite: Annotated[str, Field(max_length=19)]
    longitude_deg: _Longitude
    uplink_mhz: _Megahertz
    downlink_mhz: _Megahertz
    bandwidth_mhz: Annotated[float, Field(gt=0, lt=999)] | None = None
    transponder_ns: _Delay | None = None


class CalibrationSection(Section):
    type: Annotated[str, Field(max_length=18)]
    mjd: Annotated[int, Field(gt=44_244, lt=99_999)]
    uncertainty_ns: Annotated[float, Field(ge=0, lt=9999)]


class PartnerSection(Section):
    letter: _Letter
    link: int
    minute: Annotated[int, Field(ge=0, lt=1440)]
    """Of the UTC day, at which the first reading of the first session is due."""
    every_minutes: Annotated[int, Field(ge=1, le=1440)] = 120
    readings: Annotated[int, Field(ge=20, le=998)] = 120
    switch: Literal[0, 1, 9] = 9
    calibration: int | None = None
    calr_ns: _Delay | None = None
    esdvar_ns: _Delay | None = None
    esig_ns: _Uncertainty | None = None

    @property
    def starts_s(self) -> range:
        return range(60 * self.minute, _DAY_S, 60 * self.every_minutes)

    @model_validator(mode="after")
    def _is_calibrated_as_it_says(self) -> Self:
        if [self.calibration is None, self.calr_ns is None] != [self.switch == 9] * 2:
            raise ValueError("switch 0 or 1 needs both calibration and calr_ns, and switch 9 takes neither")
        return self


class EarthStationDescription(Section):
    laboratory: Annotated[str, shaped(r"[A-Z0-9]{1,4}", "up to four capitals or digits")]
    station: _StationName
    letter: _Letter
    latitude_deg: Annotated[float, Field(ge=-90, le=90)]
    longitude_deg: _Longitude
    height_m: Annotated[float, Field(gt=-999, lt=9999)]
    refdelay_ns: Annotated[float, Field(gt=-1e9, lt=1e9)]
    midpoint: Literal["exact", "rounded"]
    """Whether the fit of 120 readings is taken at 59.5 s or at 60 s. A wrong guess would cost nanoseconds."""
    links: dict[Annotated[int, Field(ge=0, le=99)], LinkSection]
    partners: Annotated[dict[_StationName, PartnerSection], Field(min_length=1)]
    calibrations: dict[Annotated[int, Field(ge=0, le=998)], CalibrationSection] = Field(default_factory=dict)
    rsig_ns: _Uncertainty | None = None
    frame: str = "WGS-84"
    modem: str = ""
    monitored: bool = False
    revised: datetime.date | None = None
    comments: tuple[str, ...] = ()
    counter: str | None = None
    sensor: str | None = None

    def schedule(self) -> list[tuple[int, str]]:
        """The start of each session in seconds of the UTC day, and its partner."""
        return sorted((start_s, name) for name, partner in self.partners.items() for start_s in partner.starts_s)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        for name, partner in self.partners.items():
            if partner.link not in self.links:
                raise ValueError(f"{name} uses link {partner.link}, but there is no [twoway.links.{partner.link}]")
            if partner.calibration is not None and partner.calibration not in self.calibrations:
                raise ValueError(f"{name} needs a table [twoway.calibrations.{partner.calibration}]")
        if len({partner.letter.upper() for partner in self.partners.values()}) < len(self.partners):
            raise ValueError("two partners have the same letter")
        from ....timing.twoway.terms import Sight

        for link in self.links.values():
            try:
                Sight.of(self.latitude_deg, self.longitude_deg, self.height_m, link.longitude_deg)
            except DataError as error:
                raise ValueError(str(error)) from None
        return self

    def check_one_session_at_a_time(self) -> None:
        sessions = self.schedule()
        for (start_s, name), (next_s, other) in itertools.pairwise(
            [*sessions, (sessions[0][0] + _DAY_S, sessions[0][1])]
        ):
            if start_s + self.partners[name].readings > next_s:
                raise ValueError(
                    f"the two-way session with {name} at minute {start_s // 60} runs into one with {other}"
                )
