"""The [quality] table of station.toml."""

from typing import Annotated

from pydantic import Field

from ....formats.settings import Section


class QualitySettings(Section):
    enabled: bool = True
    mask_deg: Annotated[float, Field(ge=0, le=89)] = 10.0
