import gzip
import shutil
import subprocess
import sys

import numpy as np
import pytest

from refsys.core.time import SECOND, from_calendar
from refsys.formats.rinex.navigation import read_navigation
from refsys.formats.rinex.observations import read_observations
from support.command import refsys
from support.outside import real, real_names
from support.ubx import capture, rawx, signal

M8 = "captures/ubx/m8_base_20181015_61min.ubx.gz"
JAPAN = "captures/ubx/f9p_japan_36s.ubx"


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    """The folder of RINEX made from the capture that a reference belongs to."""
    root = tmp_path_factory.mktemp("converted")

    def folder_for(reference):
        stem = reference.name.split(".")[0]
        if not (root / stem).exists():
            refsys("rinex", "convert", next(real("captures/ubx").glob(f"{stem}.*")), "--out", root / stem)
        return root / stem

    return folder_for


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def row_keys(observations, system):
    table = observations.systems[system]
    return observations.times[table.epoch] // 1000 * 100 + table.number


@pytest.mark.parametrize("name", real_names("captures/reference/ubx", "*.obs.gz"))
def test_every_observation_of_rtklib_is_ours_to_the_last_digit(name, converted):
    theirs = read_observations(real(name))
    ours = read_observations(only(converted(real(name)), "*O.rnx"))
    assert np.isin(theirs.times, ours.times).all()  # RTKLIB loses some valid frames
    for system, table in theirs.systems.items():
        mine = ours.systems[system]
        order = np.argsort(row_keys(ours, system))
        rows = order[np.searchsorted(row_keys(ours, system)[order], row_keys(theirs, system))]
        assert np.array_equal(row_keys(ours, system)[rows], row_keys(theirs, system))
        for code, column in table.values.items():
            # RTKLIB-EX calls every signal of a band X.
            same = [own for own in mine.values if own == code or (own[:2] == code[:2] and code[2] == "X")]
            agree = np.any([mine.values[own][rows] == column for own in same], axis=0)
            assert (agree | np.isnan(column)).all(), (system, code, np.count_nonzero(~agree & ~np.isnan(column)))


@pytest.mark.parametrize("name", real_names("captures/reference/ubx", "*.nav.gz"))
def test_every_ephemeris_of_rtklib_is_ours_to_the_last_digit(name, converted):
    theirs = read_navigation(real(name))
    ours = read_navigation(only(converted(real(name)), "*N.rnx"))
    assert len(theirs)
    for their_table, our_table in ((theirs.kepler, ours.kepler), (theirs.state_vectors, ours.state_vectors)):
        for record in their_table:
            system = str(record["system"])
            identity = [key for key in ("system", "number", "toe", "message") if key in record.dtype.names]
            found = our_table[np.all([our_table[key] == record[key] for key in identity], axis=0)]
            # RTKLIB misstates QZSS's fit interval and omits SBAS's IODN; RTKLIB-EX invents BeiDou's AODE.
            ignored = {*identity, "transmitted", {"J": "fit_interval", "C": "iode", "S": "iode"}.get(system)}
            differing = [
                [key for key in set(record.dtype.names) - ignored if not same_to_12_digits(mine[key], record[key])]
                for mine in found
            ]
            assert [] in differing, (record[identity], differing)


def same_to_12_digits(ours, theirs):
    """RTKLIB prints 12 digits and we print 13."""
    last_digit = 10.0 ** (np.floor(np.log10(np.abs(theirs) + 1e-99)) - 11)
    return np.all(np.abs(ours - theirs) <= 0.56 * last_digit)


def test_all_valid_frames_of_a_damaged_stream_are_found(tmp_path):
    damaged = real("captures/ubx/m8_base_20181004_61min.ubx.gz")
    result = refsys("rinex", "convert", damaged, "--out", tmp_path, "--json").json
    assert (result["frames"], result["epochs"]) == (18080, 882)


def test_an_interval_gives_every_whole_epoch_and_the_header_a_position(tmp_path):
    refsys("rinex", "convert", real(M8), "--out", tmp_path, "--interval", 30)
    ours = read_observations(only(tmp_path, "*_30S_MO.rnx"))
    theirs = read_observations(real("captures/reference/ubx/m8_base_20181015_61min.convbin.obs.gz"))
    assert not (ours.times % (30 * SECOND)).any()
    assert set(np.diff(ours.times)) == {30 * SECOND}
    assert len(ours) == 123
    assert np.linalg.norm(np.subtract(ours.site.position, theirs.site.position)) < 30


def test_a_folder_of_pieces_is_read_in_order_of_time_whatever_their_names(tmp_path):
    data, folder = capture("f9p_japan_36s.ubx"), tmp_path / "raw" / "gnss"
    folder.mkdir(parents=True)
    (folder / "b.ubx.gz").write_bytes(gzip.compress(data[:100_001]))
    (folder / "a.ubx").write_bytes(data[100_001:])
    (folder / "a.journal").write_text("not a capture\n")
    pieces = refsys("rinex", "convert", tmp_path / "raw", "--out", tmp_path / "pieces", "--json").json
    whole = refsys("rinex", "convert", real(JAPAN), "--out", tmp_path / "whole", "--json").json
    assert pieces | {"files": None} == whole | {"files": None}


def test_two_receivers_in_one_folder_are_not_mixed(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        shutil.copy(real(JAPAN), tmp_path / name)
    assert "one receiver" in refsys("rinex", "convert", tmp_path, "--out", tmp_path / "out", status=1).stderr


def test_version_2_and_hatanaka_hold_the_same_ranges(tmp_path):
    refsys("rinex", "convert", real(JAPAN), "--out", tmp_path)
    outcome = refsys("rinex", "convert", real(JAPAN), "--out", tmp_path, "--rinex-version", "2.11", "--hatanaka")
    old, new = (read_observations(only(tmp_path, pattern)).systems["G"] for pattern in ("*.23d", "*O.rnx"))
    assert np.array_equal(old.values["C1C"], new.values["C1C"], equal_nan=True)
    assert len(read_navigation(only(tmp_path, "*.23g")))
    assert "no navigation file for C, E, J" in outcome.stderr


def test_subframes_without_a_time_need_a_date(tmp_path):
    subframes = real("captures/ubx/m8t_sfrbx_gps.log")
    assert "--date" in refsys("rinex", "convert", subframes, "--out", tmp_path, status=1).stderr
    assert refsys("rinex", "convert", subframes, "--out", tmp_path, "--date", "2020-01-01", "--json").json[
        "ephemerides"
    ]


def test_a_default_leap_count_is_reported_and_moves_no_epoch(tmp_path):
    start = from_calendar(2024, 5, 1)
    cold = [rawx(start + i * SECOND, signal(), leap_s=16, status=0) for i in range(750)]
    warm = [rawx(start + i * SECOND, signal()) for i in range(750, 800)]
    (tmp_path / "cold.ubx").write_bytes(b"".join(cold + warm))
    outcome = refsys("rinex", "convert", tmp_path / "cold.ubx", "--out", tmp_path)
    assert "16 s (default) where the leap-second table has 18 s" in outcome.stderr
    assert np.array_equal(read_observations(only(tmp_path, "*O.rnx")).times, start + SECOND * np.arange(800))


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"text\n" * 99, "no raw receiver"), (None, "cannot be")]
)
def test_a_mistaken_file_gets_one_sentence_and_no_output(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "x.ubx").write_bytes(content)
    assert cause in refsys("rinex", "convert", tmp_path / "x.ubx", "--out", tmp_path / "out", status=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rinex-variety/delf0010.21d", "RINEX already"),
        ("captures/reference/novatel/oem_once_each.asc", "ASCII logs are not read"),
        ("captures/tsip/smt360.log", "TSIP"),
        ("captures/nmea/f9p_nmea.log", "holds NMEA"),
    ],
)
def test_other_things_that_receivers_write_are_named(tmp_path, name, cause):
    assert cause in refsys("rinex", "convert", real(name), "--out", tmp_path, status=1).stderr


def test_a_cut_off_compressed_capture_keeps_what_was_readable(tmp_path):
    (tmp_path / "cut.gz").write_bytes(real(M8).read_bytes()[:100_000])
    outcome = refsys("rinex", "convert", tmp_path / "cut.gz", "--out", tmp_path, "--json")
    assert outcome.json["epochs"] > 100
    assert "cut off" in outcome.stderr


def test_a_signal_that_is_not_known_is_counted_and_named_and_l1cb_is_known(tmp_path):
    start = from_calendar(2026, 1, 6)
    signals = [signal(gnss_id=5, sv_id=4, sig_id=12), signal(gnss_id=2, sig_id=15), signal(gnss_id=9)]
    (tmp_path / "new.ubx").write_bytes(b"".join(rawx(start + i * SECOND, *signals) for i in range(10)))
    outcome = refsys("rinex", "convert", tmp_path / "new.ubx", "--out", tmp_path)
    assert "Left out 10 measurements of Galileo sigId 15, which refsys does not know." in outcome.stderr
    assert "Left out 10 measurements of gnssId 9 sigId 0" in outcome.stderr
    assert np.isfinite(read_observations(only(tmp_path, "*O.rnx")).systems["J"].values["C1E"]).sum() == 10


def test_a_plain_capture_loads_no_other_receivers_driver(tmp_path):
    """Loading them all takes longer than converting half an hour."""
    script = "import sys, refsys; refsys.convert_capture(sys.argv[1], sys.argv[2]); print(*sys.modules)"
    command = [sys.executable, "-P", "-c", script, real("captures/ubx/f9p_obs_30min.ubx"), tmp_path]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "refsys.drivers.receivers.ublox.decoder" in loaded
    assert not [name for name in loaded if "septentrio" in name or "counters" in name]
