"""The [links] tables of station.toml."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from ....core.time import GPS_EPOCH_MJD
from ....formats.cggtts.codes import system_word
from ....formats.settings import Section, shaped
from .instruments import Equipment
from .login import ServerLogin
from .urls import DOWNLOAD_SCHEMES, dated, split_url

LINKS_FOLDER: Final = "links"
NAME_PATTERN: Final = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,31}"
"""Of a link, and of a hub's member."""

Technique: TypeAlias = Literal["common-view", "all-in-view", "fixed-ppp", "baseline"]
LinkName: TypeAlias = Annotated[str, shaped(NAME_PATTERN, "up to 32 letters, digits, _ or -")]


def _codes(text: str) -> str:
    for word in map(str.strip, text.split(",")):
        system, colon, frc = word.rpartition(":")
        if not (system_word(word) or (re.fullmatch(r"\w{1,3}", frc) and (not colon or system_word(system)))):
            raise ValueError("a code is written like L3P, GAL or GPS:L1C")
    return text


Codes: TypeAlias = Annotated[str, AfterValidator(_codes)]
_Places: TypeAlias = Annotated[
    tuple[Annotated[str, Field(min_length=1)], ...],
    BeforeValidator(lambda given: (given,) if isinstance(given, str) else given),
]


def is_address(place: str) -> bool:
    return "://" in place


class _Fetched(ServerLogin):
    def _check_addresses(self, templates: Iterable[str]) -> None:
        urls = []
        for template in templates:
            urls.append(split_url(dated(template, GPS_EPOCH_MJD), DOWNLOAD_SCHEMES))
            if "{" not in template or urls[-1].path.endswith("/"):
                raise ValueError("an address names one day's file, with its date in braces: GZPT02{dd.ddd}")
        if self.user and len({url.netloc for url in urls}) > 1:
            raise ValueError("a login is for one server, and these addresses name several")
        self.check_login((url.scheme for url in urls), DOWNLOAD_SCHEMES)


class LinkEndSection(_Fetched):
    """A name alone stands for a receiver of this station."""

    receiver: str | None = None
    folder: Annotated[str, Field(min_length=1)] | None = None
    files: Annotated[str, shaped(r"[^/]+", "a pattern of names with no /")] = "*"
    """A pattern for the names in that folder."""
    url: _Places = ()
    marker: str = ""
    """Of the RINEX files, where they are of several receivers."""

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if [bool(self.receiver), bool(self.folder), bool(self.url)].count(True) != 1:
            raise ValueError('give a receiver\'s name, { folder = "..." } or { url = "..." }')
        if self.files != "*" and not self.folder:
            raise ValueError("files is a pattern within a folder")
        if self.folder and is_address(self.folder):
            raise ValueError("give an address as url, and not as folder")
        self._check_addresses(self.url)
        return self


class ProductsSection(_Fetched):
    """Each entry is a file, a folder, or the address of a day's file."""

    orbits: _Places = ()
    clocks: _Places = ()
    biases: _Places = ()
    attitude: _Places = ()
    navigation: _Places = ()
    antex: _Places = ()
    blq: _Places = ()

    @model_validator(mode="after")
    def _has_daily_addresses(self) -> Self:
        if any(map(is_address, self.antex + self.blq)):
            raise ValueError("antex and blq are files of this computer")
        self._check_addresses(
            filter(is_address, self.orbits + self.clocks + self.biases + self.attitude + self.navigation)
        )
        return self


class LinkSection(Section):
    a: LinkEndSection
    b: LinkEndSection
    technique: Technique = "common-view"
    code: Codes | None = None
    code_b: Codes | None = None
    products: ProductsSection = Field(default_factory=ProductsSection)
    without: tuple[str, ...] = ()
    """Models that fixed PPP leaves out, as `refsys ppp --without` names them."""
    days: Annotated[int, Field(ge=1, le=400)] | None = None
    every_min: Annotated[float, Field(ge=1, le=1440)] | None = None
    limit_ns: PositiveFloat | None = None
    expected_ns: float = 0.0
    step_ns: PositiveFloat = 1.0
    old_h: PositiveFloat | None = None

    @field_validator("a", "b", mode="before")
    @classmethod
    def _may_be_a_name(cls, end: Any) -> Any:
        return {"receiver": end} if isinstance(end, str) else end

    @model_validator(mode="after")
    def _suits_its_technique(self) -> Self:
        if self.a == self.b and not self.code_b:
            raise ValueError("a and b are the same")
        if self.of_tracks and self.products != ProductsSection():
            raise ValueError('products are for technique = "fixed-ppp" or "baseline"')
        if not self.of_tracks and (self.code or self.code_b):
            raise ValueError("code and code_b are for links of CGGTTS tracks")
        if self.technique == "fixed-ppp" and not (self.products.orbits and self.products.antex):
            raise ValueError("fixed PPP needs orbits and antex among its products")
        if self.without and self.technique != "fixed-ppp":
            raise ValueError('without is for technique = "fixed-ppp"')
        if self.expected_ns and not self.limit_ns:
            raise ValueError("expected_ns needs limit_ns")
        return self

    @property
    def of_tracks(self) -> bool:
        return self.technique in ("common-view", "all-in-view")

    @property
    def receivers(self) -> list[str]:
        """Those of its ends that are this station's."""
        return [end.receiver for end in (self.a, self.b) if end.receiver]

    @property
    def span_days(self) -> int:
        """A baseline is solved whole each time, so it is kept short."""
        return self.days or (7 if self.technique == "baseline" else 35)

    @property
    def interval_s(self) -> float:
        return 60 * (self.every_min or (10 if self.of_tracks else 60))

    @property
    def longest_age_s(self) -> float:
        """Most partners publish a day after its end, and final products take up to three weeks."""
        usual_h = 21 * 24 if self.technique == "fixed-ppp" else 3 if len(self.receivers) == 2 else 60
        return 3600 * (self.old_h or usual_h)

    def check(self, name: str, config: Equipment) -> None:
        for receiver in self.receivers:
            if not (section := config.observing_receivers.get(receiver)):
                known = ", ".join(config.observing_receivers) or "none"
                raise ValueError(
                    f"links.{name} names '{receiver}', but the receivers that observe are: {known}; "
                    'a partner is written { folder = "..." } or { url = "..." }'
                )
            if section.wiring == "none":
                raise ValueError(f"links.{name} names '{receiver}', which is wired to no clock, so it compares none")
