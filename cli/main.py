"""The `refsys` command.

Each module in `commands` is a command, made from its function `command`; each package there is a group of
them. Only the module that is asked for is loaded, and it imports its work inside the function.
"""

import functools
import gc
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import click

from ..core.errors import MendedWarning, RefsysError
from ..core.version import VERSION
from . import commands
from .output import warn
from .parameters import command_from
from .tables import with_table_options


class _Folder(click.Group):
    package: ModuleType = commands

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_commands_in(self.package))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """click suggests only among commands that are loaded."""
        known, typed = self.list_commands(ctx), args[0]
        if typed not in known and not typed.startswith("-"):
            import difflib

            options = ["--help", *["--version"] * (self.package is commands)]
            close = difflib.get_close_matches(typed.lower(), [*known, *options], n=1)
            ctx.fail(f"There is no command '{typed}'" + (f"; did you mean '{close[0]}'?" if close else "."))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise SystemExit(130) from None  # as a shell reports it; click's status is that of any failure

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"{self.package.__name__}.{cmd_name.replace('-', '_')}")
        if hasattr(module, "__path__"):
            group = _Folder(cmd_name, help=module.__doc__, short_help=_first_line(module.__doc__))
            group.package = module
            return group
        summary, example = _first_line(module.command.__doc__), f"\b\nExample:\n  {module.EXAMPLE}"
        return command_from(with_table_options(module.command), cmd_name, short_help=summary, epilog=example)


@functools.cache
def _commands_in(package: ModuleType) -> tuple[str, ...]:
    names = (module.name for module in pkgutil.iter_modules(package.__path__))
    return tuple(sorted(name.replace("_", "-") for name in names if not name.startswith("_")))


def _first_line(help_text: str | None) -> str:
    """Given as the short help, it is wrapped in a list of commands and not cut off."""
    return (help_text or "").partition("\n")[0]


@contextmanager
def _mending_told() -> Iterator[None]:
    """Once for each file, and like the command's other warnings."""
    usual, told = warnings.showwarning, set[str]()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not MendedWarning:
            usual(message, category, *place, **more)
        elif str(message) not in told:
            told.add(str(message))
            warn([str(message)])

    with warnings.catch_warnings(action="always", category=MendedWarning):
        warnings.showwarning = show
        yield


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    root = _Folder(
        help="The open software of a timing laboratory. To see it work: refsys demo --out demo",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    click.version_option(VERSION, message="refsys %(version)s", help="Print the version.")(root)
    try:
        with _mending_told():
            root.main(arguments, prog_name="refsys")
    except SystemExit as end:
        return int(end.code or 0)
    except RefsysError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        print(
            f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}.",
            file=sys.stderr,
        )
        return 1
    except MemoryError:
        print("error: there is not enough memory for this; give fewer or shorter files.", file=sys.stderr)
        return 1
    return 0


def main() -> None:
    # Our matrices are small: starting a BLAS thread for each core costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page has no minus sign or µ.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # Imports make many objects and no garbage. By default they would all be searched for cycles again and again.
    gc.set_threshold(20_000)
    # Once it has freed a block of this size, glibc reuses smaller ones, and does not map each array afresh.
    bytes(16 << 20)
    status = run(sys.argv[1:])
    gc.freeze()  # or Python would search them once more as it ends
    sys.exit(status)
