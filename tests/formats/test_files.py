import bz2
import gzip
import io
import lzma
import random
import tomllib
import zipfile
from typing import Annotated

import ncompress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refsys.core.errors import ConfigError, DataError
from refsys.formats.files import read_bytes, writing
from refsys.formats.settings import Section, parse_settings, shaped, toml_string
from refsys.formats.text import header_text, read_text

CONTENT = random.Random(1).randbytes(100_000).hex().encode()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("day", content)
    return buffer.getvalue()


COMPRESSORS = [bytes, gzip.compress, bz2.compress, lzma.compress, ncompress.compress, zipped]


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression_is_detected_from_the_content_and_limited(tmp_path, compress):
    (tmp_path / "day").write_bytes(compress(CONTENT))
    assert read_bytes(tmp_path / "day", []) == CONTENT
    with pytest.raises(DataError, match="exceeds the limit"):
        read_bytes(tmp_path / "day", [], limit=1000)


def test_a_cut_off_file_gives_what_it_holds_and_a_warning(tmp_path):
    (tmp_path / "day").write_bytes(gzip.compress(CONTENT)[:60_000])
    warnings = []
    content = read_bytes(tmp_path / "day", warnings)
    assert len(content) > 90_000
    assert CONTENT.startswith(content)
    assert "cut off" in warnings[0]


def test_an_empty_or_missing_file_is_named(tmp_path):
    (tmp_path / "empty").touch()
    with pytest.raises(DataError, match="empty: the file is empty"):
        read_bytes(tmp_path / "empty", [])
    with pytest.raises(DataError, match="absent: cannot be read"):
        read_bytes(tmp_path / "absent", [])


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "day").write_text("old")
    with pytest.raises(ZeroDivisionError), writing(tmp_path / "day") as file:
        file.write(b"new" * (1 // 0))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"day": "old"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "text").write_bytes(f"Zürich{line_end}1.5{line_end}".encode(encoding))
    assert read_text(tmp_path / "text", []) == "Zürich\n1.5\n"


def test_header_text_is_one_line_of_ascii():
    assert header_text("Borås\nTromsø 時", 20) == "Boras Tromso ?"


@given(st.text())
def test_any_text_survives_as_a_toml_string(text):
    assert tomllib.loads(f"a = {toml_string(text)}")["a"] == text


class Antenna(Section):
    cable_ns: float


class Station(Section):
    antennas: list[Antenna]


def test_an_unknown_key_is_refused_with_its_line_and_a_suggestion():
    assert parse_settings("[[Antennas]]\nCABLE_NS = 1", Station, "s.toml").antennas[0].cable_ns == 1
    with pytest.raises(ConfigError, match=r"line 2: unknown key 'antennas\[1\].cabel_ns'; did you mean 'cable_ns'"):
        parse_settings("[[antennas]]\ncabel_ns = 1", Station, "s.toml")


class Cables(Section):
    lengths: dict[Annotated[str, shaped("[a-z]+", "small letters")], float]


def test_text_of_a_wrong_form_is_refused_in_words():
    with pytest.raises(ConfigError, match=r"line 2: lengths\.Roof: write small letters here, not 'Roof'\.$"):
        parse_settings("[lengths]\nRoof = 1", Cables, "s.toml")
