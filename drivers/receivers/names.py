"""Receivers' names as the IGS lists them, for the headers of RINEX files."""

from dataclasses import replace
from typing import Final

from ...core.observations import Site
from ...core.readings import Identity

_MAKERS: Final = {"SEPTENTRIO": "SEPT", "U-BLOX": "UBLOX", "NOVATEL": "NOV"}
_FIRST_RELEASE: Final = "-0"  # a LEA-M8T calls itself LEA-M8T-0


def receiver_type(identity: Identity) -> str:
    """Such as SEPT POLARX5TR. Some receivers put the maker before their model themselves."""
    maker = _MAKERS.get(identity.maker.upper(), identity.maker.upper())
    words = identity.model.upper().removesuffix(_FIRST_RELEASE).split()
    return " ".join([maker, *(word for word in words if word != maker)]).strip()


def with_receiver(site: Site, identity: Identity) -> Site:
    """What the identity leaves open stays as the site has it."""
    return replace(
        site,
        receiver_type=receiver_type(identity) or site.receiver_type,
        receiver_serial=identity.serial or site.receiver_serial,
        receiver_firmware=identity.firmware or site.receiver_firmware,
    )
