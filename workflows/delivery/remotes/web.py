"""Downloads over HTTP and HTTPS."""

import base64
import http.client
import shutil
import ssl
import urllib.error
import urllib.request
from typing import IO
from urllib.parse import quote

from ....core.errors import RefsysError
from ....core.version import VERSION
from .base import Access, RefusedError


def fetch_from_web(url: str, access: Access, into: IO[bytes]) -> None:
    request = urllib.request.Request(quote(url, "%/:?&=+,;@[]~"), headers={"User-Agent": f"refsys/{VERSION}"})
    # Unredirected: a login is for this address alone, wherever the server points to.
    if access.token:
        request.add_unredirected_header("Authorization", f"Bearer {access.token}")
    elif access.user:
        login = base64.b64encode(f"{access.user}:{access.password or ''}".encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
    context = ssl.create_default_context(cafile=access.ca_file)
    try:
        with urllib.request.urlopen(request, timeout=access.timeout_s, context=context) as reply:
            shutil.copyfileobj(reply, into)
            if missing := getattr(reply, "length", None):
                raise RefsysError(f"the connection broke {missing} bytes before the end")
    except urllib.error.HTTPError as error:
        error.close()
        passing = error.code >= 500 or error.code in (408, 429)
        raise (RefsysError if passing else RefusedError)(f"{error.code} {error.reason}") from None
    except urllib.error.URLError as error:
        raise error.reason if isinstance(error.reason, OSError) else RefsysError(str(error.reason)) from None
    except http.client.HTTPException as error:
        raise RefsysError(f"the server's reply is broken ({type(error).__name__})") from None
