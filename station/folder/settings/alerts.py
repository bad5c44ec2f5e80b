"""The [alerts] table of station.toml."""

from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from ....formats.settings import Section
from ..secrets import Secret


def checked_url(url: str) -> str:
    """No message quotes it: a webhook's address is often its password."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not (valid and url.isascii() and url.isprintable() and " " not in url):
        raise ValueError("this is not an http:// or https:// address")
    if "@" in parts.netloc:
        raise ValueError("the address must hold no user or password; use token")
    return url


def _mail_address(address: str) -> str:
    name, _, domain = address.partition("@")
    if not (name and domain and address.isascii() and address.isprintable()) or set(name + domain) & set(' ,;<>"@'):
        raise ValueError("give one plain address, such as name@example.org")
    return address


_MailAddress = Annotated[str, AfterValidator(_mail_address)]


class _Destination(Section):
    severity: Literal["warning", "critical"] = "warning"
    """The lowest severity that is sent to this recipient."""


class WebhookSettings(_Destination):
    url: str | Secret
    token: Secret | None = None
    """Sent as a bearer token."""

    @field_validator("url", mode="before")
    @classmethod
    def _is_address(cls, url: Any) -> Any:
        return checked_url(url) if isinstance(url, str) else url


class EmailSettings(_Destination):
    host: Annotated[str, Field(min_length=1)]
    port: Annotated[int, Field(gt=0, le=0xFFFF)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca_file: str | None = None
    """The laboratory's own certificate authority, in place of the system's."""
    sender: _MailAddress
    to: Annotated[tuple[_MailAddress, ...], Field(min_length=1)]
    user: str | None = None
    password: Secret | None = None

    @field_validator("to", mode="before")
    @classmethod
    def _one_or_several(cls, to: Any) -> Any:
        return (to,) if isinstance(to, str) else to

    @model_validator(mode="after")
    def _login_is_safe(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("give both user and password, or neither")
        if self.password and self.security == "none":
            raise ValueError('a password is never sent unencrypted; use security = "starttls" or "tls"')
        return self


class AlertSettings(Section):
    webhooks: dict[str, WebhookSettings] = Field(default_factory=dict)
    email: dict[str, EmailSettings] = Field(default_factory=dict)

    @property
    def destinations(self) -> dict[str, WebhookSettings | EmailSettings]:
        webhooks = {f"webhooks.{name}": one for name, one in self.webhooks.items()}
        return {**webhooks, **{f"email.{name}": one for name, one in self.email.items()}}

    @model_validator(mode="after")
    def _has_a_destination(self) -> Self:
        if not self.destinations:
            raise ValueError("give at least one [alerts.webhooks.NAME] or [alerts.email.NAME]")
        return self
