"""Follow a page of the manual as its reader would, in an empty folder."""

import contextlib
import fcntl
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

from support.command import refsys
from support.outside import PROJECT

PAGES = sorted(path.relative_to(PROJECT).as_posix() for path in [PROJECT / "README.md", *PROJECT.glob("docs/**/*.md")])
_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"# (\w+\.\w+)\n")


def blocks(page):
    """The language and text of each fenced block."""
    text = (PROJECT / page).read_text(encoding="utf-8")
    return [(language, textwrap.dedent(code)) for _, language, code in _BLOCK.findall(text)]


def file_name(code):
    """A block that begins with `# name.extension` is a file to save."""
    return (named := _FILE_NAME.match(code)) and named[1]


def commands(script):
    """The arguments of each refsys command. Other programs are left to the reader."""
    lines = (shlex.split(line, comments=True) for line in script.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words and Path(words[0]).name == "refsys"]


class Reader(contextlib.ExitStack):
    """Works in the current folder. `files` makes, by name, what the page takes its reader to have."""

    def __init__(self, files, shared):
        super().__init__()
        self._files, self._shared = files, shared

    def follow(self, page):
        for language, code in blocks(page):
            if name := file_name(code):
                Path(name).write_text(code)
            elif language == "sh":
                for words in commands(code):
                    self.type(*words)
            elif language == "python" and "def test_" in code:
                Path("test_example.py").write_text(code)
                subprocess.run([sys.executable, "-m", "pytest", "-q", "test_example.py"], check=True)
            elif language == "python":
                for word in re.findall(r'"([^"*]+)"', code):
                    self._expanded(word)
                exec(code, {})

    def type(self, *words):
        print("refsys", *words)
        words = [found for word in words for found in self._expanded(word)]
        if "--tcp" in words:
            words[words.index("--tcp") + 1] = "0"
        if any(word.startswith("/dev/") for word in words):
            pass  # a real port: the command is only parsed, by another test
        elif words[0] == "demo":
            self._run_once(words)
        elif words[:2] == ["calibrate", "tutorial"]:
            self._run_once([*words, "--hours", "0.6"])
        elif words[0] == "run":
            self._run_station(Path(words[1]))
        elif (words[0] == "emulate" and "--list" not in words) or "--watch" in words:
            assert self.start(*words).stdout.readline()
        elif words[0] == "status":
            assert "gnss" in refsys(*words, status=None).stdout  # the status depends on the alarms of the moment
        else:
            refsys(*words)

    def start(self, *words):
        """In another terminal."""
        process = subprocess.Popen([sys.executable, "-u", "-m", "refsys", *words], stdout=subprocess.PIPE)
        self.enter_context(process)
        self.callback(process.terminate)
        return process

    def demo(self):
        self.type("demo", "--out", "demo")
        return Path("demo")

    def _expanded(self, word):
        if word in self._files and not Path(word).exists():
            self._files.pop(word)(self, Path(word))
        return [str(path) for path in sorted(Path().glob(word))] if "*" in word else [word]

    def _run_once(self, words):
        """Several pages begin with the demo, so all test processes share one run."""
        out = Path(words[words.index("--out") + 1])
        kept = self._shared / "-".join(words)
        with (self._shared / f"{kept.name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if kept.exists():
                shutil.copytree(kept, out, dirs_exist_ok=True)
            else:
                refsys(*words)
                shutil.copytree(out, kept)

    def _run_station(self, folder):
        """Edit the ports, as the page says, and log until there is something to work on."""
        self.type("emulate", "zed-f9t", "--link", "receiver", "--speed", "100")
        self.type("emulate", "ticc", "--link", "counter")
        config = folder / "station.toml"
        text = config.read_text().replace("port = 8750", "port = 0")
        for role in ("receiver", "counter"):
            text = text.replace(f"/dev/serial/by-id/YOUR-{role.upper()}", str(Path(role).absolute()))
        config.write_text(text)
        daemon = self.start("run", str(folder))
        report = folder / "state" / "status.json"
        while sum(path.stat().st_size for path in folder.glob("raw/*/*_2*.ubx")) < 1e6 or not report.exists():
            assert daemon.poll() is None
            time.sleep(0.2)
