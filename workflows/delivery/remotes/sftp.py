"""SFTP. The server must prove who it is before it is told a password."""

import contextlib
import logging
import stat
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Final

from ....core.errors import ConfigError, RefsysError
from .base import Access, Listed, RefusedError, Remote

try:
    import paramiko
except ImportError:
    raise ConfigError("SFTP needs a further package: pip install paramiko.") from None

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # or it prints tracebacks

_BLOCK: Final = 1 << 15  # the most that every server takes in one request
_REQUESTS_AT_ONCE: Final = 64  # as OpenSSH's client; paramiko would ask for the whole file at once


class _Fingerprints:
    """paramiko asks this about a host that known_hosts does not list."""

    def __init__(self, trusted: tuple[str, ...]) -> None:
        self._trusted = trusted

    def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
        if key.fingerprint not in self._trusted:
            raise _untrusted(key)


def _untrusted(key: Any) -> RefsysError:
    return RefsysError(
        f"the server's host key ({key.get_name()} {key.fingerprint}) is not a trusted one, so no login was tried; "
        "have its operator confirm the key before you trust it"
    )


def _credentials(path: Path | None, password: str | None) -> dict[str, Any]:
    """Given the file's name, paramiko calls a refused key one of the wrong format, and sends its passphrase next."""
    if path is None:
        return {"password": password}
    for passphrase in (None, password):
        for kind in (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey):
            with contextlib.suppress(paramiko.SSHException, ValueError, IndexError):
                key = kind.from_private_key_file(str(path), passphrase)
                return {"pkey": key, "password": None if passphrase else password}
    raise RefsysError(f"{path} is no private key in OpenSSH's format, or `password` is not its passphrase")


def _start_sftp(channel: Any, timeout_s: float) -> None:
    give_up = threading.Timer(timeout_s, channel.get_transport().close)  # paramiko has no time-out for this request
    give_up.start()
    try:
        channel.invoke_subsystem("sftp")
    except (paramiko.SSHException, EOFError):
        raise RefsysError("the server took the login but did not start SFTP") from None
    finally:
        give_up.cancel()


class SftpRemote(Remote):
    def __init__(self, host: str, port: int | None, access: Access) -> None:
        self._client = paramiko.SSHClient()
        self._client.set_missing_host_key_policy(_Fingerprints(access.host_keys))
        waits = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), access.timeout_s)
        with contextlib.ExitStack() as undo:
            undo.callback(self.close)
            try:
                if access.known_hosts:
                    self._client.load_system_host_keys(str(access.known_hosts))
                login = {"username": access.user, **_credentials(access.key_file, access.password)}
                self._client.connect(host, port or 22, allow_agent=False, look_for_keys=False, **login, **waits)
                channel = self._client.get_transport().open_session(timeout=access.timeout_s)
                channel.settimeout(access.timeout_s)
                _start_sftp(channel, access.timeout_s)
                self._sftp = paramiko.SFTPClient(channel)
            except paramiko.BadHostKeyException as error:
                raise _untrusted(error.key) from None
            except (paramiko.SSHException, paramiko.SFTPError, paramiko.hostkeys.InvalidHostKey, ValueError) as error:
                raise RefsysError(str(error).rstrip(".")) from None
            undo.pop_all()

    def store(self, path: str, content: IO[bytes]) -> None:
        # putfo drops the replies to its last hundred writes, and with them a full disk.
        with self._refusals(), self._sftp.open(path, "wb", 0) as file:
            block, count = content.read(_BLOCK), 0
            while block:
                following, count = content.read(_BLOCK), count + 1
                # A write that is not pipelined awaits the replies to all before it.
                file.set_pipelined(bool(following and count % _REQUESTS_AT_ONCE))
                file.write(block)
                block = following

    def fetch(self, path: str, into: IO[bytes]) -> None:
        with self._refusals():
            self._sftp.getfo(path, into, max_concurrent_prefetch_requests=_REQUESTS_AT_ONCE)

    def size(self, path: str) -> int | None:
        with contextlib.suppress(RefusedError), self._refusals():
            size: int | None = self._sftp.stat(path).st_size
            return size
        return None

    def entries(self, folder: str) -> list[Listed]:
        with self._refusals():
            return [
                Listed(one.filename, stat.S_ISDIR(one.st_mode or 0), f"{one.st_size} {one.st_mtime}")
                for one in self._sftp.listdir_attr(folder or ".")
            ]

    def rename(self, path: str, new: str) -> None:
        with contextlib.suppress(RefusedError), self._refusals():
            self._sftp.posix_rename(path, new)  # OpenSSH's extension, which replaces in one step
            return
        with self._refusals():
            self._sftp.rename(path, new)

    def remove(self, path: str) -> None:
        with self._refusals():
            self._sftp.remove(path)

    def make_folder(self, path: str) -> None:
        with self._refusals():
            self._sftp.mkdir(path)

    def close(self) -> None:
        self._client.close()

    @contextlib.contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, TimeoutError) or self._sftp.get_channel().closed:
                raise
            raise RefusedError(error.strerror or str(error)) from None
        except (paramiko.SSHException, paramiko.SFTPError) as error:
            raise RefsysError(str(error)) from None
