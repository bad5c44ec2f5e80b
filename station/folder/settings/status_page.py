"""The [status_page] table of station.toml."""

import ipaddress
from typing import Annotated

from pydantic import Field, field_validator

from ....formats.settings import Section


class StatusPageSettings(Section):
    port: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    """Without one nothing is served; 0 takes a free one."""
    address: str = "127.0.0.1"
    host_names: tuple[str, ...] = ()
    """The names by which browsers may ask for it, besides "localhost" and numeric addresses."""

    @field_validator("address")
    @classmethod
    def _is_numeric(cls, address: str) -> str:
        try:
            return str(ipaddress.ip_address(address))
        except ValueError:
            raise ValueError('give a numeric address: "127.0.0.1" for this computer, "0.0.0.0" for everyone') from None
