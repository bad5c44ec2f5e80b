"""The file of a laboratory's fixed details. docs/reference/uncertainty.md explains each key."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any, Final, TypeAlias

from pydantic import Field, StringConstraints, field_validator, model_validator

from ...formats.delay_values import Uncertainty, refuse_newer
from ...formats.settings import Section, read_settings
from ...timing.links.budget import Allowances

_VERSION: Final = 1
_ALLOWANCES: Final = [one.name for one in dataclasses.fields(Allowances) if one.name != "calibration_ns"]

_Text: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Reference(Section):
    """The clock that a counter's log, or a series that names none, is measured against."""

    name: _Text
    certificate: str = ""
    """What makes it traceable, if Circular T does not."""
    frequency_uncertainty: Annotated[float, Field(ge=0, lt=1e-3)] | None = None
    time_uncertainty_ns: Uncertainty | None = None


class Laboratory(Section):
    version: Annotated[int, Field(ge=1)]
    name: _Text
    address: _Text
    signatory: _Text
    accreditation: str = ""
    procedure: str = ""
    conditions: str = ""
    """Stated where no climate is logged."""
    statement: str = ""
    template: str = ""
    """Relative to this file."""
    reference: Reference | None = None
    uncertainty: dict[str, Uncertainty] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _is_not_newer(cls, table: Any) -> Any:
        return refuse_newer(table, _VERSION)

    @field_validator("uncertainty")
    @classmethod
    def _are_allowances(cls, given: dict[str, float]) -> dict[str, float]:
        if unknown := [key for key in given if key.lower() not in _ALLOWANCES]:
            raise ValueError(f"unknown key '{unknown[0]}'; the keys here are {', '.join(_ALLOWANCES)}")
        return {key.lower(): size for key, size in given.items()}

    @property
    def allowances(self) -> Allowances:
        sizes: dict[str, Any] = self.uncertainty
        return Allowances(**sizes)


def read_laboratory(path: Path) -> Laboratory:
    laboratory = read_settings(path, Laboratory)
    return laboratory.model_copy(update={"template": laboratory.template and str(path.parent / laboratory.template)})
