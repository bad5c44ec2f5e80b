import importlib
import re
import tomllib
from pathlib import Path

import click
import pydantic
import pytest

from refsys.calibration.campaign.description import Campaign
from refsys.cli.main import _Folder
from refsys.emulators.laboratory.description import LaboratoryDescription
from refsys.station.folder.settings.station import StationConfig
from refsys.workflows.certificates.laboratory import Laboratory
from refsys.workflows.reprocess.setups import _StationsFile
from support.manual import PAGES, Reader, blocks, commands, file_name
from support.manual_files import files_of
from support.outside import PROJECT

WITH_EXAMPLES = [page for page in PAGES if any(language in ("sh", "python") for language, _ in blocks(page))]


@pytest.fixture
def reader_of(tmp_path, tmp_path_factory, monkeypatch, worker_id):
    monkeypatch.chdir(tmp_path)
    base = tmp_path_factory.getbasetemp()
    return lambda page: Reader(files_of(page), base if worker_id == "master" else base.parent)


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_a_page_can_be_followed_as_written(page, reader_of):
    with reader_of(page) as reader:
        reader.follow(page)


def test_the_example_of_a_new_instrument_installs_and_passes_its_contract(reader_of, monkeypatch):
    page = "docs/instruments/adding.md"
    with reader_of(page) as reader:
        reader.follow(page)
        installed = Path("mylab-1.0.dist-info")
        installed.mkdir()
        (installed / "METADATA").write_text("Name: mylab\nVersion: 1.0\n")
        groups = tomllib.loads(Path("pyproject.toml").read_text())["project"]["entry-points"]
        points = (f"[{group}]\n" + "".join(f"{n} = {t}\n" for n, t in groups[group].items()) for group in groups)
        (installed / "entry_points.txt").write_text("".join(points))
        for model in groups["refsys.drivers"]:
            reader.type("emulate", model, "--link", model)
        tests = [reader.start("device", "test", model, model) for model in groups["refsys.drivers"]]
        assert [test.wait() for test in tests] == [0, 0, 0]


def parse(words):
    """Raises if a command, an option or the form of a value is wrong. Nothing runs."""
    command = _Folder(name="refsys")
    while isinstance(command, _Folder):
        command, words = command.get_command(click.Context(command), words[0]), words[1:]
    command.make_context(command.name, list(words))


def test_every_command_has_an_example_of_itself():
    folder = PROJECT / "cli" / "commands"
    names = [path.relative_to(folder).with_suffix("").parts for path in folder.rglob("[!_]*.py")]
    assert len(names) > 60
    for name in names:
        (words,) = commands(importlib.import_module(f"refsys.cli.commands.{'.'.join(name)}").EXAMPLE)
        assert words[: len(name)] == [part.replace("_", "-") for part in name]
        parse(words)


def knows_every_key(model, table):
    try:
        model.model_validate(table)
    except pydantic.ValidationError as refusal:
        return all(mistake["type"] in ("missing", "value_error") for mistake in refusal.errors())
    return True


@pytest.mark.parametrize("page", PAGES)
def test_a_page_names_only_commands_keys_and_pages_that_exist(page):
    models = StationConfig, LaboratoryDescription, Campaign, _StationsFile, Laboratory
    for language, code in blocks(page):
        for words in commands(code) if language == "sh" else ():
            parse(words)
        if language == "toml" and file_name(code) != "pyproject.toml":
            assert any(knows_every_key(model, tomllib.loads(code)) for model in models), code
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (PROJECT / page).read_text()):
        path = (PROJECT / page).parent / target if target else PROJECT / page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    listed = (PROJECT / "README.md").read_text()
    assert [page for page in PAGES if page.count("/") == 1 and f"({page})" not in listed] == []
