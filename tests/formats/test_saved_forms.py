"""Each reader gives the same result however its file was saved, or says what is wrong."""

import datetime

import pytest

from refsys.core.errors import ConfigError, DataError, MendedWarning
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.formats.cggtts.reader import read_cggtts
from refsys.formats.cggtts.writer import format_cggtts
from refsys.formats.rinex.observations import read_observations
from refsys.formats.settings import parse_settings
from refsys.station.folder.secrets import Secret
from refsys.station.folder.station import Station
from refsys.workflows.samples import read_columns
from support import cggtts
from support.command import refsys
from support.fuzzing import PARSERS, samples
from support.rinex_text import header
from support.saved_forms import FORMS, content

COLUMNS_LOST = {"tabs between words", "indented"}
# The commas of these files part their cells, or are part of a label or a name.
COMMAS_CLASH = {"decimal commas", "semicolons"}
NOT_READ = {
    "station.toml": {"decimal commas"},  # in a list with commas
    "laboratory.toml": set(),
    "campaign": set(),
    "delay-record": set(),
    "columns": {"decimal commas"},
    "ranges": {"decimal commas"},
    "cggtts": {"upper case", *COMMAS_CLASH},  # capitals change the checksums of E5a and E5b
    "rinex-observations": {"blank lines within", "semicolons", *COLUMNS_LOST},  # version 2 gives them a meaning
    "compact-rinex": {"no last line end", "blank lines within", "semicolons", *COLUMNS_LOST},
    "rinex-navigation": {"semicolons", *COLUMNS_LOST},
    "sp3": COLUMNS_LOST,
    "rinex-clock": COLUMNS_LOST,
    "antex": COLUMNS_LOST,
    "biases": {"semicolons", *COLUMNS_LOST},
    "blq": set(),
    "erp": set(),
    "ionex": COLUMNS_LOST,
    "circular-t": set(),
    "sbas-log": set(),
    "two-way-daily": set(),
    "two-way-readings": set(),
}


@pytest.mark.parametrize("name", NOT_READ)
def test_a_file_reads_the_same_however_it_was_saved(name, tmp_path):
    def read(saved):
        return content(PARSERS[name].parse(saved, tmp_path))

    text = PARSERS[name].samples()[0].decode().replace("\r", "")
    expected = read(text.encode())
    for form in FORMS.keys() - NOT_READ[name]:
        assert read(FORMS[form](text)) == expected, form


def laboratory(text):
    return parse_settings(text, LaboratoryDescription, "laboratory.toml")


@pytest.mark.parametrize(
    "typed",
    [
        "2024-03-13 06:30:00",
        "2024/3/13 6:30",
        "13.03.2024 06:30",
        "3/13/2024 06:30",
        "13 Mar 2024 06:30",
        '"March 13, 2024 06:30"',
    ],
)
def test_a_date_in_settings_has_many_spellings(typed):
    assert laboratory(f"start = {typed}").start == datetime.datetime.fromisoformat("2024-03-13T06:30")


def test_mending_leaves_strings_and_remarks_alone():
    found = laboratory(
        "My laboratory\n[clocks.a]\nkind = “Maser”\noffset_ns = −1,25 # = 3,5\n"
        '[instruments.b]\nmodel = "x = 1,5; True"\nflag = True\nlist = [1,5; 2,25]\n'
    )
    assert (found.clocks["a"].kind, found.clocks["a"].offset_ns) == ("maser", -1.25)
    assert found.instruments["b"].model == "x = 1,5; True"
    assert found.instruments["b"].model_extra == {"flag": True, "list": [1.5, 2.25]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start = 03/04/2024", "line 1: start: .* day/month or month/day"),
        ("start = 13.03.24", "which part is the year"),
        ("start = 60310", "not as a number"),
        ("start = 31.02.2024", "does not exist"),
        ("[room]\npressure_pa = 101,325", "line 2.* decimals or thousands"),
        ("[room]\ntemperature_c = true", "write a number"),
        ("[room]\ntemperature_c = 23 degrees", "the number alone"),
        ('[instruments.a]\nlink = "C:\\lab"', "backslash"),
        ("[clocks.a]\nkind = maser", "needs quotes"),
        ("seed 7\nformat = 1", "line 1.* key = value"),
        ("Some other file\n", "not valid TOML"),
    ],
)
def test_doubtful_settings_are_refused_with_the_cause(text, cause):
    with pytest.raises(ConfigError, match=cause):
        laboratory(text)


def test_the_delay_record_may_name_a_receiver_in_capitals(tmp_path):
    (tmp_path / "station.toml").write_bytes(samples.station())
    (tmp_path / "delays.toml").write_text(samples.DELAY_RECORD.replace('"gnss"', '"GNSS"'))
    assert Station.load(tmp_path).known_delays("gnss", None).cable.value == 150.25


def test_a_secret_keeps_its_characters_and_loses_what_an_editor_adds(tmp_path):
    (tmp_path / "secret").write_text("é−\xa0x \r\n\r\n", "utf-16")
    assert Secret(file="secret").read(tmp_path) == "é−\xa0x"


def test_a_table_may_have_its_times_last_and_its_units_in_words(tmp_path):
    (tmp_path / "table").write_text("A (nsec),B\uff08microseconds\uff09,mjd\n3,2,60310\n1,4,60311\n", "utf-8")
    columns = read_columns(tmp_path / "table")
    assert {name: (one.values.tolist(), one.unit) for name, one in columns.items()} == {
        "A": ([3, 1], "ns"),
        "B": ([2, 4], "us"),
    }


def test_foreign_characters_in_compact_rinex_never_become_digits(tmp_path):
    def read(saved):
        return PARSERS["compact-rinex"].parse(saved, tmp_path)

    sample = PARSERS["compact-rinex"].samples()[1]
    whole, at = read(sample), sample.rindex(b"\n-")
    damaged = read(sample[:at] + "\né".encode() + sample[at + 2 :])
    assert "foreign characters" in " ".join(damaged.warnings)
    assert 0 < len(damaged) < len(whole)
    kept = damaged.systems["G"].values["C1C"]
    assert kept.tolist() == whole.systems["G"].values["C1C"][: len(kept)].tolist()


@pytest.mark.parametrize(("typed", "cable_ns"), [("150,5 NS", 150.5), ("1,234 ns", None), ("1,234.5 ns", None)])
def test_a_delay_in_cggtts_is_never_guessed(tmp_path, typed, cable_ns):
    text = format_cggtts(cggtts.header(), cggtts.day_of_tracks()[:3])
    (tmp_path / "day").write_text(text.replace("150.5 ns", typed))
    found = read_cggtts(tmp_path / "day")
    assert found.header.delays.cable_ns == cable_ns
    assert any("CAB DLY cannot be read" in problem for problem in found.problems) == (cable_ns is None)


def test_rinex_whose_columns_are_lost_is_refused_as_such(tmp_path):
    (tmp_path / "day").write_bytes(FORMS["tabs between words"](header()))
    with pytest.raises(DataError, match="columns are lost"):
        read_observations(tmp_path / "day")


def test_mending_says_what_it_changed_and_shows_no_text(tmp_path):
    text = "My laboratory\nstart = 13.03.2024\n[clocks.a]\nkind = “Maser”\noffset_ns = 1,25\n"
    with pytest.warns(MendedWarning) as told:
        laboratory(text)
    assert str(told[0].message) == (
        'laboratory.toml is not valid TOML: line 1 is passed over; line 2 is read as start = "13.03.2024"; '
        'line 4 is read as kind = "…"; line 5 is read as offset_ns = 1.25.'
    )
    (tmp_path / "station.toml").write_bytes(b"Our station\n" + samples.station())
    assert refsys("calibrate", "history", tmp_path).stderr.count("warning: ") == 1


@pytest.mark.parametrize("first", ["uncalibrated true", "Uncalibrated: yes", "offset_ns 12,5", "kind maser", 'a "b"'])
def test_a_line_that_could_be_a_setting_is_no_title(first):
    with pytest.raises(ConfigError, match=r"line 1.* key = value"):
        laboratory(f"{first}\nformat = 1\n")
