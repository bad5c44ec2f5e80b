"""Every door refuses a delay in seconds or of an impossible size, and what is already stored still opens."""

import pytest

import refsys as api
from refsys.formats.delay_values import KnownDelays
from refsys.station.folder.delay_record import DelayRecord, Entry, append_entry
from support.command import refsys
from support.outside import real

BAD = [("150e-9", "looks like seconds"), ("168819.79", "no hardware"), ("-1e6", "no hardware"), ("nan", "")]


@pytest.mark.parametrize(("value", "cause"), BAD)
@pytest.mark.parametrize("option", ["--cab-dly={}", "--ref-dly={}", "--int-dly=GPS:P1={}", "--tot-dly=GPS:P1={}"])
@pytest.mark.parametrize(
    "command",
    [
        "cggtts make a.rnx --nav b.rnx --out c",
        "cggtts edit a --out c",
        "ppp a.rnx --orbits b.sp3 --out c.csv",
        "calibrate rinex a.rnx --out b.rnx --sys-dly=GPS:P2=1",
    ],
)
def test_commands_refuse_it_before_they_open_a_file(command, option, value, cause):
    if "sys-dly" in command:
        command = command.replace("--sys-dly=GPS:P2=1", "--int-dly=GPS:P2=1" * ("tot" not in option))
    assert cause in refsys(*command.split(), option.format(value), status=2).stderr


@pytest.mark.parametrize("given", [{"cable_ns": 150e-9}, {"reference_ns": 1e5}, {"per_code_ns": {"GPS:P1": 32_900.0}}])
def test_the_python_api_refuses_it(given):
    with pytest.raises(api.UsageError, match=r"looks like seconds|no hardware"):
        api.Delays(**given)


def test_zero_negative_and_fibre_delays_pass():
    assert api.Delays("INT", {"GPS:P1": -230.5}, 12_000.0, 0.0).total_ns("GPS:P1") == 11_769.5


def test_another_laboratorys_file_is_read_with_a_remark_and_can_be_mended(tmp_path):
    path = tmp_path / "GMRX0257.607"
    path.write_bytes(real("cggtts/nmia-travelling/GMRX0257.607").read_bytes().replace(b"= 75.9 ns", b"= 75900 ns"))
    checked = refsys("cggtts", "check", path, "--json").json
    assert checked["cab_dly_ns"] == 75_900
    assert any("CAB DLY = 75900 ns is no hardware's delay" in problem for problem in checked["problems"])
    result = refsys("calibrate", "pair", path, real("cggtts/nmia-travelling/GMRX0157.607"), "--json").json
    assert result["delays"] is None
    assert any("A delay of the reference is not used: CAB DLY" in warning for warning in result["warnings"])
    refsys("cggtts", "edit", path, "--in-place", "--header-only", "--cab-dly", "75.9")
    assert refsys("cggtts", "check", path, "--json").json["cab_dly_ns"] == 75.9


def test_a_stored_entry_opens_and_leaves_its_delay_unknown_until_a_later_one(tmp_path):
    path = tmp_path / "delays.toml"
    path.write_text('version = 1\n[[entry]]\ninstrument = "rx"\nvalid_from = 2024-01-01\ncab_dly_ns = 150e-9\n')
    before = KnownDelays.of(api.Delays("INT", {"GPS:C1": 30.0}, 140.0, 5.0))
    known = DelayRecord.read(path).known("rx", None, before)
    assert (known.lacking("GPS:C1"), list(known.faults)) == (["CAB DLY"], ["CAB DLY"])
    with pytest.raises(api.UsageError, match="no hardware"):
        append_entry(path, Entry(instrument="rx", valid_from="2024-02-01", int_dly_ns={"GPS:C1": 30_000.0}))
    append_entry(path, Entry(instrument="rx", valid_from="2024-02-01", cab_dly_ns=150.0))
    known = DelayRecord.read(path).known("rx", None, before)
    assert (known.as_delays().total_ns("GPS:C1"), known.faults) == (175.0, {})
