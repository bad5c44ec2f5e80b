"""Downloads over HTTP and HTTPS."""

import base64
import contextlib
import http.client
import shutil
import ssl
import urllib.error
import urllib.request
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import IO, Final
from urllib.parse import quote, unquote, urljoin

from ....core.errors import RefsysError
from ....core.version import VERSION
from .base import Access, Listed, RefusedError

_LONGEST_INDEX: Final = 16 << 20


def fetch_from_web(url: str, access: Access, into: IO[bytes]) -> None:
    with _reply(url, access) as reply:
        shutil.copyfileobj(reply, into)
        if missing := getattr(reply, "length", None):
            raise RefsysError(f"the connection broke {missing} bytes before the end")


def web_entries(url: str, access: Access) -> list[Listed]:
    """What an index page links to within its own folder, whose `url` ends in a slash. `web_mark` gives the marks."""
    links = _Links()
    with _reply(url, access) as reply:
        links.feed(reply.read(_LONGEST_INDEX).decode(errors="replace"))
    names = {}
    for link in (one for one in links.found if not set(one) & set("?#[")):
        above, _, name = unquote(urljoin(url, link)).removesuffix("/").rpartition("/")
        if f"{above}/" == unquote(url):
            names[name] = link.endswith("/")
    return [Listed(name, is_folder, "") for name, is_folder in names.items()]


def web_mark(url: str, access: Access) -> str:
    try:
        with _reply(url, access, "HEAD") as reply:
            headers = reply.headers
    except RefsysError:  # not every server knows HEAD
        with _reply(url, access) as reply:
            headers = reply.headers
    return f"{headers['Content-Length']} {headers['Last-Modified']}"


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.found += [value for key, value in attrs if (tag, key) == ("a", "href") and value]


@contextlib.contextmanager
def _reply(url: str, access: Access, method: str = "GET") -> Iterator[http.client.HTTPResponse]:
    headers = {"User-Agent": f"refsys/{VERSION}"}
    request = urllib.request.Request(quote(url, "%/:?&=+,;@[]~"), headers=headers, method=method)
    # Unredirected: a login is for this address alone, wherever the server points to.
    if access.token:
        request.add_unredirected_header("Authorization", f"Bearer {access.token}")
    elif access.user:
        login = base64.b64encode(f"{access.user}:{access.password or ''}".encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
    context = ssl.create_default_context(cafile=access.ca_file)
    try:
        with urllib.request.urlopen(request, timeout=access.timeout_s, context=context) as reply:
            yield reply
    except urllib.error.HTTPError as error:
        error.close()
        passing = error.code >= 500 or error.code in (408, 429)
        raise (RefsysError if passing else RefusedError)(f"{error.code} {error.reason}") from None
    except urllib.error.URLError as error:
        raise error.reason if isinstance(error.reason, OSError) else RefsysError(str(error.reason)) from None
    except http.client.HTTPException as error:
        raise RefsysError(f"the server's reply is broken ({type(error).__name__})") from None
