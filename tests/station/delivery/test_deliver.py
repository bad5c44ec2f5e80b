"""`refsys deliver` against real servers."""

import gzip
import json
import os

import pytest

from refsys.formats.files import write_file
from refsys.station.folder.gate import revisions, sha256_of
from refsys.station.folder.ledger import DayRecord
from support.command import refsys
from support.file_servers import PASSWORD, USER, certificate, ftp_server, sftp_server, silent_server
from support.finished_days import CGGTTS, RINEX, finished_day, write_station
from support.outside import peer_module

PACKED = RINEX.replace(".rnx", ".crx.gz")
LOGIN = {"user": USER, "password": {"env": "UPLOAD_PASSWORD"}}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("UPLOAD_PASSWORD", PASSWORD)
    finished_day(tmp_path / "lab")
    return tmp_path / "lab"


@pytest.fixture
def root(tmp_path):
    (tmp_path / "server").mkdir()
    return tmp_path / "server"


@pytest.fixture(params=["folder", "ftp", "sftp"])
def destination(request, root):
    if request.param == "folder":
        yield {"folder": str(root)}
    elif request.param == "ftp":
        with ftp_server(root) as url:
            yield {"url": url} | LOGIN
    else:
        with sftp_server(root) as (url, key, _):
            yield {"url": f"{url}/", "host_key": key.fingerprint} | LOGIN


def deliver(lab, destination, *options, status=0):
    write_station(lab, delivery={"to": {"bipm": destination}})
    outcome = refsys("deliver", lab, "--json", *options, status=status)
    assert PASSWORD not in outcome.stdout + outcome.stderr
    return outcome.json["destinations"]["bipm"] if outcome.stdout else outcome.stderr


def held(root):
    return {path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()}


def test_files_are_sent_once_and_replaced_only_for_a_reason(lab, root, destination):
    assert deliver(lab, destination, "--list")["pending"] == [CGGTTS, RINEX]
    assert not held(root)
    assert deliver(lab, destination) == {"sent": [CGGTTS, RINEX], "errors": [], "pending": []}
    assert (root / CGGTTS).read_bytes() == (lab / CGGTTS).read_bytes()
    compact = gzip.decompress((root / PACKED).read_bytes())
    assert peer_module("hatanaka").crx2rnx(compact).split() == (lab / RINEX).read_bytes().split()
    os.utime(lab / RINEX, (1, 1))
    before = (lab / CGGTTS).read_bytes()
    write_file(lab / CGGTTS, b"TRACKS\r\n" * 20_000)
    assert "--replace REASON" in deliver(lab, destination, status=1)["errors"][0]
    assert (root / CGGTTS).read_bytes() == before
    assert deliver(lab, destination, "--replace", "Edited by hand.")["sent"] == [CGGTTS]
    (revision,) = revisions(lab)
    assert (revision.cause, revision.at, (lab / revision.kept).read_bytes()) == ("Edited by hand.", "bipm", before)
    assert (root / CGGTTS).read_bytes() == (lab / CGGTTS).read_bytes()
    assert held(root) == {CGGTTS, PACKED}
    head, *lines = map(json.loads, (lab / "state/delivery/bipm.jsonl").read_text().splitlines())
    assert (head, [line["file"] for line in lines]) == ({"version": 1}, [CGGTTS, RINEX, RINEX, CGGTTS])


def test_only_finished_days_of_the_chosen_kinds_go(lab, root):
    plain = {"folder": str(root), "send": {"observations": "{year}/{doy}"}, "compress": False}
    finished_day(lab, final=False)
    assert not deliver(lab, plain)["sent"]
    finished_day(lab)
    assert not deliver(lab, plain | {"since": "2026-01-11"})["sent"]
    deliver(lab, plain | {"since": "2026-01-10"})
    assert held(root) == {RINEX.replace("rinex", "2026/010")}


def test_a_connection_that_breaks_leaves_no_half_file_under_the_name(lab, root):
    def break_off(handler, path, mode="w"):
        write_file(root / os.path.relpath(path, root), b"half")
        handler.close()

    with ftp_server(root, ftp_STOR=break_off) as url:
        assert deliver(lab, {"url": url} | LOGIN, status=1)["pending"] == [CGGTTS, RINEX]
    assert held(root) == {"cggtts/.GZXX0161.050.part"}
    with ftp_server(root) as url:
        deliver(lab, {"url": url} | LOGIN)
    assert held(root) == {CGGTTS, PACKED}


def test_a_file_that_the_server_cut_short_is_not_counted_as_sent(lab, root):
    with ftp_server(root, on_file_received=lambda handler, path: os.truncate(path, 10)) as url:
        result = deliver(lab, {"url": url} | LOGIN, status=1)
    assert "kept 10 of 160000 bytes" in result["errors"][0]
    assert (result["sent"], held(root)) == ([], set())


def test_a_server_that_forbids_renaming_keeps_its_old_file(lab, root):
    write_file(root / CGGTTS, "old")
    with ftp_server(root, "elrdmw") as url:
        assert "delivered before" in deliver(lab, {"url": url} | LOGIN, status=1)["errors"][0]
        assert "rename = false" in deliver(lab, {"url": url} | LOGIN, "--replace", "Old.", status=1)["errors"][0]
        assert (root / CGGTTS).read_text() == "old"
        assert len(deliver(lab, {"url": url, "rename": False} | LOGIN, "--replace", "Old.")["sent"]) == 2


def test_a_refused_file_does_not_hold_up_the_others(lab, root, destination):
    (root / "cggtts").touch()
    result = deliver(lab, destination, status=1)
    assert (result["sent"], result["pending"]) == ([RINEX], [CGGTTS])


def test_a_password_stays_secret_when_the_server_repeats_it(lab, root):
    with ftp_server(root, ftp_PASS=lambda handler, given: handler.respond(f"530 {given} is wrong")) as url:
        assert "530 *** is wrong" in deliver(lab, {"url": url} | LOGIN, status=1)["errors"][0]


@pytest.mark.parametrize("scheme", ["ftp", "sftp"])
def test_a_silent_server_times_out(lab, scheme):
    with silent_server() as listener:
        key = {"host_key": "SHA256:" + "A" * 43} if scheme == "sftp" else {}
        url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
        result = deliver(lab, {"url": url, "timeout_s": 0.2} | LOGIN | key, status=1)
    assert (len(result["errors"]), result["pending"]) == (1, [CGGTTS, RINEX])


def test_sftp_tries_no_login_at_a_server_with_another_key(lab, root):
    mine, other = (peer_module("paramiko").ECDSAKey.generate() for _ in range(2))
    mine.write_private_key_file(str(lab / "id"))
    with sftp_server(root, mine) as (url, key, logins):

        def known(listed):
            (lab / "hosts").write_text(f"[127.0.0.1]:{url.split(':')[2]} {listed.get_name()} {listed.get_base64()}\n")
            return {"url": url, "user": USER, "key_file": "id", "known_hosts": "hosts"}

        for wrong in (known(other), {"url": url, "host_key": other.fingerprint} | LOGIN):
            assert key.fingerprint in deliver(lab, wrong, status=1)["errors"][0]
        assert not logins
        assert len(deliver(lab, known(key))["sent"]) == 2


def test_ftps_checks_the_certificate(lab, root):
    certificate(lab / "ca.pem")
    with ftp_server(root, certfile=str(lab / "ca.pem"), tls_control_required=True, tls_data_required=True) as url:
        secure = {"url": url.replace("ftp", "ftps")} | LOGIN
        assert "certificate verify failed" in deliver(lab, secure, status=1)["errors"][0]
        deliver(lab, secure | {"ca_file": "ca.pem"})
    assert held(root) == {CGGTTS, PACKED}


def test_a_torn_record_costs_one_file_and_a_newer_one_is_refused(lab, root):
    folder, record = {"folder": str(root)}, lab / "state/delivery/bipm.jsonl"
    deliver(lab, folder)
    record.write_bytes(record.read_bytes()[:-30] + bytes(50))
    assert [deliver(lab, folder)["sent"] for _ in range(2)] == [[RINEX], []]
    record.write_text('{"version": 2}\n')
    assert "upgrade refsys" in deliver(lab, folder, status=1)


def test_a_share_that_is_not_mounted_is_not_made(lab, root):
    assert "mount it" in deliver(lab, {"folder": str(root / "share")}, status=1)["errors"][0]
    assert not list(root.iterdir())


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"url": f"ftp://lab:{PASSWORD}@127.0.0.1/"}, "no user or password"),
        ({"url": "ftp://127.0.0.1/", "user": "lab", "password": PASSWORD}, "does not belong"),
        ({"url": "sftp://127.0.0.1/"} | LOGIN, "host_key"),
        ({"folder": "out", "send": {"cggtts": "../up"}}, "within the destination"),
        ({"folder": "out", "send": {"cggtts": "{yaer}"}}, "{year}"),
    ],
)
def test_mistakes_are_named(lab, wrong, cause):
    assert cause in deliver(lab, wrong, "--list", status=78)


def test_a_day_that_is_held_back_leaves_the_delivered_backup_sound(tmp_path):
    """The second station was restored from an older backup, and has only a part of the day."""
    (tmp_path / "far").mkdir()
    for name, tracks, status in (("old", "one, two", 0), ("new", "one.", 1)):
        write_station(
            folder := tmp_path / name, delivery={"to": {"far": {"folder": "../far", "send": {"backup": "a"}}}}
        )
        write_file(folder / CGGTTS, tracks)
        facts = {"files": {CGGTTS: "cggtts"}, "checksums": {CGGTTS: sha256_of(folder / CGGTTS)}}
        DayRecord(receiver="rx", mjd=61050, final=True, **facts).keep(folder)
        refsys("deliver", folder, status=status)
    assert refsys("archive", "restore", tmp_path / "far/a", "--to", tmp_path / "third", "--json").json["damaged"] == 0
    assert (tmp_path / "third" / CGGTTS).read_text() == "one, two"
