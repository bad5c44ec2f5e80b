"""`refsys download` against real servers."""

import gzip
from pathlib import Path

import pytest

from refsys.formats.files import write_file
from refsys.workflows.delivery import downloads
from support.command import refsys
from support.file_servers import PASSWORD, USER, ftp_server, sftp_server, silent_server, web_server

CONTENT = gzip.compress(b"orbits\n" * 999)
NAME = "{week}/igs{week}{dow}_{year}{doy}_{yy}{month}{day}_{mjd}.gz"


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "_RESTS_S", (0, 0))
    monkeypatch.setenv("SECRET", PASSWORD)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # The IGS's orbits of 2018-01-01 are igs19821.sp3.
    write_file(tmp_path / "server/1982/igs19821_2018001_180101_58119.gz", CONTENT)
    return tmp_path / "server"


def download(root, *arguments, status=0):
    return refsys("download", *arguments, "--date=2018-01-01", "--cache", root.parent / "c", "--json", status=status)


def cached(root):
    return [path for path in (root.parent / "c").rglob("*") if path.is_file()]


def test_a_file_is_fetched_once_from_the_first_address_that_has_it(root):
    with web_server(root) as (url, requests):
        first, second = (download(root, f"{url}/final/{NAME}", f"{url}/{NAME}").json for _ in range(2))
        assert [Path(path).read_bytes() for path in second["files"]] == [CONTENT]
        assert (first["fetched"], second["fetched"], len(requests)) == (1, 0, 3)
        both = download(root, f"{url}/{NAME}", "--days=2", status=1).json
    assert both["files"] == first["files"]
    assert "igs19822_2018002_180102_58120.gz: 404" in both["errors"][0]


def test_ftp_and_sftp(root):
    login = ("--user", USER, "--secret-env=SECRET")
    with ftp_server(root) as ftp, sftp_server(root) as (sftp, key, _):
        download(root, f"{ftp}/{NAME}", *login)
        assert "not a trusted one" in download(root, f"{sftp}/{NAME}", *login, status=1).stderr
        download(root, f"{sftp}/{NAME}", *login, "--host-key", key.fingerprint)
    assert [path.read_bytes() for path in cached(root)] == [CONTENT] * 2


@pytest.mark.parametrize(
    ("content", "cause"), [(CONTENT[:-9], "cut off"), (b"", "empty"), (b"\n<!DOCTYPE html>Log in", "web page")]
)
def test_what_is_not_the_file_stays_out_of_the_cache(root, content, cause):
    write_file(root / "file", content)
    with web_server(root) as (url, _):
        assert cause in download(root, f"{url}/file", status=1).stderr
    assert not cached(root)


def test_a_broken_transfer_is_tried_again(root):
    sizes = [10, None]
    with web_server(root, copyfile=lambda _, source, out: out.write(source.read(sizes.pop(0)))) as (url, requests):
        download(root, f"{url}/{NAME}")
    assert (len(requests), cached(root)[0].read_bytes()) == (2, CONTENT)


def test_a_token_does_not_follow_a_redirection(root):
    def redirect(handler):
        handler.send_response(302)
        handler.send_header("Location", mirror + handler.path)
        handler.end_headers()

    with web_server(root) as (mirror, there), web_server(root, do_GET=redirect) as (url, here):
        download(root, f"{url}/{NAME}", "--secret-env=SECRET")
    assert [request.headers["Authorization"] for request in here + there] == [f"Bearer {PASSWORD}", None]


def test_a_silent_server_times_out_and_a_bad_template_is_refused(root):
    with silent_server() as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        errors = download(root, f"{url}/{NAME}", "--days=300", "--timeout=0.1", status=1).json["errors"]
        assert "{doy}" in download(root, url + "/{ddd}", status=2).stderr
    assert sum("did not answer in time" in error for error in errors) == 300
