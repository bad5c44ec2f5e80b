"""What ftplib and paramiko get wrong with servers that are in use."""

import contextlib
import io
import ssl
import threading

import pytest

from refsys.core.errors import RefsysError
from refsys.station.folder.settings.urls import split_url
from refsys.workflows.delivery.remotes.base import Access, RefusedError
from refsys.workflows.delivery.remotes.connect import connect
from support.file_servers import PASSWORD, USER, certificate, ftp_server, sftp_server
from support.outside import peer_module

CONTENT = bytes(range(256)) * 12_000


def opened(url, timeout_s=30, password=PASSWORD, **access):
    return contextlib.closing(
        connect(split_url(url, ("ftp", "ftps", "sftp")), Access(timeout_s, USER, password, **access))
    )


def test_an_ftp_greeting_need_not_be_utf_8(tmp_path):
    with ftp_server(tmp_path, banner="Zeitlabor Süd", encoding="latin-1") as url, opened(url) as remote:
        remote.put("", "a", io.BytesIO(b"tracks"), rename=True)
    assert (tmp_path / "a").read_bytes() == b"tracks"


def test_a_full_ftp_server_is_quoted_and_takes_the_next_file(tmp_path):
    class Full(peer_module("pyftpdlib.handlers").DTPHandler):
        def handle_read_event(self):
            if self.tot_bytes_received < 100_000:
                return self.handle_read()
            self._resp = ("552 Quota exceeded.", lambda _: None)
            return self.close()

    with ftp_server(tmp_path, dtp_handler=Full) as url, opened(url) as remote:
        with pytest.raises(RefusedError, match="552 Quota"):
            remote.put("", "large", io.BytesIO(CONTENT * 10), rename=True)
        remote.put("", "small", io.BytesIO(b"tracks"), rename=True)
    assert [path.name for path in tmp_path.iterdir()] == ["small"]


def test_an_ftps_server_need_not_answer_the_end_of_tls(tmp_path, monkeypatch):
    def unanswered(link, unwrap=ssl.SSLSocket.unwrap):
        unwrap(link)
        raise TimeoutError

    pem = certificate(tmp_path / "ca.pem")
    monkeypatch.setattr(ssl.SSLSocket, "unwrap", unanswered)
    with ftp_server(tmp_path, certfile=str(pem)) as url, opened(url.replace("ftp", "ftps"), ca_file=pem) as remote:
        remote.put("", "a", io.BytesIO(CONTENT), rename=True)
    assert (tmp_path / "a").read_bytes() == CONTENT


def test_a_large_file_goes_and_comes_by_sftp(tmp_path):
    with sftp_server(tmp_path) as (url, key, _), opened(url, host_keys=(key.fingerprint,)) as remote:
        remote.put("/", "a", io.BytesIO(CONTENT), rename=True)
        remote.fetch("/a", back := io.BytesIO())
    assert back.getvalue() == CONTENT


@pytest.mark.parametrize("size", [10, 100_000])
def test_a_full_sftp_server_that_tells_no_sizes_does_not_count_as_having_the_file(tmp_path, monkeypatch, size):
    paramiko = peer_module("paramiko")
    monkeypatch.setattr(paramiko.SFTPHandle, "write", lambda *_: paramiko.SFTP_FAILURE)
    with sftp_server(tmp_path) as (url, key, _), opened(url, host_keys=(key.fingerprint,)) as remote:
        monkeypatch.setattr(remote, "size", lambda _: None)
        with pytest.raises(RefusedError, match="Failure"):
            remote.put("/", "a", io.BytesIO(CONTENT[:size]), rename=True)
    assert not list(tmp_path.iterdir())


def test_an_ssh_server_that_never_starts_sftp_is_given_up(tmp_path, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(
        peer_module("paramiko").ServerInterface, "check_channel_subsystem_request", lambda *_: done.wait(60)
    )
    with sftp_server(tmp_path) as (url, key, _):
        with pytest.raises(RefsysError, match="did not start SFTP"):
            opened(url, 2, host_keys=(key.fingerprint,))
        done.set()


def test_a_refused_key_is_told_from_an_unreadable_one(tmp_path):
    peer_module("paramiko").ECDSAKey.generate().write_private_key_file(tmp_path / "key")
    (tmp_path / "key.ppk").write_text("PuTTY-User-Key-File-3: ssh-ed25519\n")
    with sftp_server(tmp_path) as (url, key, _):
        for name, cause in (("key", "authentication"), ("key.ppk", "no private key in OpenSSH's format")):
            with pytest.raises(RefsysError, match=cause):
                opened(url, password=None, host_keys=(key.fingerprint,), key_file=tmp_path / name)


@pytest.mark.parametrize("url", ["ftp://127.0..1/a", "ftp://127.0.0.1/a%0D%0Ab"])
def test_an_address_that_the_libraries_would_fail_on_is_refused(url):
    with pytest.raises(ValueError, match="not an address"):
        split_url(url, ("ftp",))


def test_a_keys_passphrase_is_not_offered_to_the_server(tmp_path):
    peer_module("paramiko").ECDSAKey.generate().write_private_key_file(tmp_path / "key", PASSWORD)
    with sftp_server(tmp_path) as (url, key, logins), pytest.raises(RefsysError, match="authentication"):
        opened(url, host_keys=(key.fingerprint,), key_file=tmp_path / "key")
    assert logins == [USER]
