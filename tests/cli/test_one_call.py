"""Whatever a command can do, a program can: a command parses, makes one public call, and prints or saves the result."""

import ast
import importlib.util
import inspect

import pytest

import refsys
from support.outside import PROJECT

MODULES = sorted((PROJECT / "cli" / "commands").rglob("*.py"))

# All that a command may take from below the public names. Each only words a value, or checks how one was typed.
WORDING = {
    "core.errors": "*",
    "core.display": "*",
    "core.constants": "*",
    "core.satellites": "SYSTEM_NAMES",
    "core.time": "SECOND iso",
    "core.utc": "installed_leap_table utc_iso",
    "core.host": "Host",
    "core.delays": "delay_fault",
    "formats.cggtts.codes": "delay_key",
    "formats.delay_values": "moment_of",
    "reports": "steps",
    "reports.steps": "as_json as_json_of_several",
    "reports.quality": "epochs_text systems_grid",
    "reports.links.certificate": "result_facts",
    "reports.links.uncertainty": "budget_json residual_rows",
    "station.folder.alarms": "utc_text",
    "calibration.results": "delay_table",
    "workflows.links.sources": "condensed",
    "workflows.satclock.short_term": "by_reason",
    "workflows.stability": "spectrum_rows",
}


def running(node):
    """The node and all below it, less what is imported only for annotations."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from running(child)


class Command:
    def __init__(self, source, package):
        self.tree, self.public, self.faults = ast.parse(source), {}, []
        self.functions = {node.name: node for node in self.tree.body if isinstance(node, ast.FunctionDef)}
        for node in running(self.tree):
            if isinstance(node, ast.Import):
                self.faults += [f"imports {one.name}" for one in node.names if one.name.startswith("refsys")]
            elif isinstance(node, ast.ImportFrom):
                home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                for one in node.names if home.startswith("refsys") and not home.startswith("refsys.cli") else ():
                    self._take(home.removeprefix("refsys").lstrip("."), one.name, one.asname or one.name)

    def _take(self, home, name, alias):
        owner = getattr(refsys, home) if home in refsys.__all__ else None if home else refsys
        if name in getattr(owner, "__all__", ()):
            self.public[alias] = getattr(owner, name)
        elif not {name, "*"} & set(WORDING.get(home, "").split()):
            self.faults.append(f"imports {home}.{name}, which is not public")

    def _target(self, node):
        """What an expression names, if that is public. A station stands for its class."""
        if isinstance(node, ast.Name):
            return self.public.get(node.id)
        if isinstance(node, ast.Call):
            return refsys.Station if self._target(node.func) is refsys.Station else None
        owner = self._target(node.value) if isinstance(node, ast.Attribute) else None
        if owner is not refsys.Station and not inspect.ismodule(owner):
            return None
        if node.attr.startswith("_") or node.attr not in getattr(owner, "__all__", vars(owner)):
            self.faults.append(f"uses {node.attr}, which is not public")
        return getattr(owner, node.attr, None)

    def calls(self, node):
        """The most public calls on any one way through it."""
        if isinstance(node, list):
            for index, one in enumerate(node):
                if isinstance(one, ast.If) and isinstance(one.body[-1], ast.Return | ast.Raise):
                    return self.calls([*node[:index], one.test]) + max(
                        self.calls(one.body), self.calls([*one.orelse, *node[index + 1 :]])
                    )
            return sum(map(self.calls, node))
        if isinstance(node, ast.If | ast.IfExp):
            return self.calls(node.test) + max(self.calls(node.body), self.calls(node.orelse))
        own = 0
        if isinstance(node, ast.Call):
            helper = self.functions.get(getattr(node.func, "id", None))
            own = self.calls(helper.body) if helper else int(inspect.isfunction(self._target(node.func)))
        repeats = isinstance(node, ast.ListComp | ast.DictComp | ast.SetComp | ast.GeneratorExp)
        again = self.calls(node.body) if isinstance(node, ast.For) else 0
        return (own + sum(map(self.calls, ast.iter_child_nodes(node)))) * (1 + repeats) + again


def faults_of(source, package="refsys.cli.commands"):
    module = Command(source, package)
    command = module.functions.get("command")
    if (calls := module.calls(command.body if command else module.tree)) != bool(command):
        module.faults.append(f"makes {calls} public calls")
    return module.faults


def test_every_command_is_one_public_call():
    found = {
        str(path.relative_to(PROJECT)): faults_of(
            path.read_text(), ".".join(["refsys", *path.relative_to(PROJECT).parent.parts])
        )
        for path in MODULES
    }
    assert {path: faults for path, faults in found.items() if faults} == {}
    assert sum("def command(" in path.read_text() for path in MODULES) > 90


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("print(folder)", "makes 0 public calls"),
        ("from ...workflows.series import read_dated; read_dated(folder)", "read_dated, which is not public"),
        ("from ... import link; link.as_link(folder)", "as_link, which is not public"),
        ("from ...link import close_loop; close_loop(folder)", "close_loop, which is not public"),
        ("from ... import Station; Station(folder)._loaded()", "_loaded, which is not public"),
        ("import refsys.workflows.series", "imports refsys.workflows.series"),
        ("from ... import link, stability; stability(link.clock(folder))", "makes 2 public calls"),
        ("from ... import Station; Station(folder).verify(); Station(folder).check()", "makes 2 public calls"),
        ("from ... import rinex; [rinex.info(one) for one in folder]", "makes 2 public calls"),
        ("from ... import rinex; rinex.info(folder); _more(folder)", "makes 2 public calls"),
    ],
)
def test_a_command_that_joins_things_or_has_no_public_call_is_caught(body, fault):
    helper = "def _more(folder):\n    from ... import compare; compare(folder, folder)\n"
    assert fault in "; ".join(faults_of(f"def command(folder):\n    {body}\n{helper}"))
