"""TOML as people type it. Valid TOML is never changed; other text is mended where it can mean only one thing.

The mending stays because stored files rely on it, and is to learn no new form. A `MendedWarning` names its lines.
"""

import difflib
import re
import tomllib
import warnings
from collections.abc import Collection, Sequence
from typing import Any, Final

from ..core.errors import ConfigError, MendedWarning
from .dates import DATE
from .text import without_typography

_SPACED_DATE: Final = DATE.replace(" ", r"\ ")
_TOKEN: Final = re.compile(
    rf"""(?P<kept>\#.*|\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)
    |[“„](?P<quoted>[^“”„"\n]*+)[”“]
    |;
    |=[ \t]*+(?:
        (?P<date>(?:{_SPACED_DATE})(?:[T ]\d\d?:\d\d[\d:.+Z-]*+(?:[ ]UTC)?)?)
        |(?P<flag>true|false)
        |(?![-+]?[1-9]\d?\d?,\d{{3}}\b)(?P<number>[-+]?\d++,\d++(?:e[-+]?\d++)?)
        |(?P<numbers>\[[-+\d, e]*+;[-+\d,; e]*+\])
    )(?=[ \t]*+(?:[,;}}\#]|$))""",
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_QUOTED: Final = re.compile(rf"""(?P<date>"(?:{DATE})[^"]{{0,24}}")|["'].*""", re.IGNORECASE)
_ADVICE: Final = {
    r"=\s*[-+]?\d{1,3},\d{3}\b": "Its comma may mark decimals or thousands; write a decimal point, or no mark.",
    r'=\s*"[^"]*\\': "A backslash starts an escape; write / in a path, or put it in single quotes.",
    r"=\s*[-+]?[\d.,]+\s*[^\W\d]": "Write the number alone: the key's name gives its unit.",
    r"=\s*(?!true|false)[A-Za-z/\\]": "Text needs quotes around it.",
    r"^[^=\[]*$": "A line is key = value or [table]; a remark starts with #.",
}


def parse_toml(text: str, source: str, keys: Sequence[str], inner_keys: Collection[str] = ()) -> dict[str, Any]:
    """`keys` are those of the top table, and `inner_keys` those of any: a line that may set one is no title."""
    typed = text
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _without_title(_mended(text), keys, inner_keys)
            tables = tomllib.loads(text)
            warnings.warn(f"{source} is not valid TOML: {_changes(typed, text)}.", MendedWarning, stacklevel=1)
            return tables
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{source} is not valid TOML: {error}.{_advice(str(error), text)}") from None


def _mended(text: str) -> str:
    return _TOKEN.sub(_mended_token, without_typography(text.encode()).decode())


def _mended_token(found: re.Match[str]) -> str:
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    if found["date"]:
        return f'= "{found["date"]}"'
    return found["kept"] or found[0].lower().replace(",", ".").replace(";", ",")


def _changes(typed: str, mended: str) -> str:
    """Text in quotes is not shown: it may be a secret."""
    changes = []
    for number, (before, after) in enumerate(zip(typed.split("\n"), mended.split("\n"), strict=True), 1):
        if before != after:
            shown = _QUOTED.sub(lambda found: found["date"] or '"…"', after.partition("#")[0].strip())
            changes.append(
                f"line {number} is "
                + (f"read as {shown[:60]}" if "=" in shown else "mended" if shown else "passed over")
            )
    return "; ".join(changes[:10]) + f"; and {len(changes) - 10} more" * (len(changes) > 10)


def _may_be_a_setting(line: str, inner_keys: Collection[str]) -> bool:
    """Such as `uncalibrated true` or `cab_dly_ns: 150`, which lack only the equals sign."""
    word, rest = re.split(r"[\s:]+|$", line.strip().lower(), maxsplit=1)
    known = difflib.get_close_matches(word.rpartition(".")[2], inner_keys, cutoff=0.85)
    if re.fullmatch(r"""true|false|yes|no|on|off|".*"|'.*'""", rest):
        return True
    return bool((known and len(rest.split()) < 2) or ((known or "_" in word) and re.match(r"[-+]?\d", rest)))


def _without_title(text: str, keys: Sequence[str], inner_keys: Collection[str]) -> str:
    lines = text.split("\n")
    for index, line in enumerate(lines[:10]):
        if line.strip() and not line.lstrip().startswith("#"):
            first_word = re.split(r"\W", line.strip().lower())[0]
            if re.search(r"[=\[\]]", line) or difflib.get_close_matches(first_word, keys, cutoff=0.75):
                break
            if _may_be_a_setting(line.partition("#")[0], inner_keys):
                break
            lines[index] = ""
    # A file of nothing but a title is some other file.
    return "\n".join(lines) if "=" in text else text


def _advice(error: str, text: str) -> str:
    """The line itself is not shown: it may hold a secret."""
    number = re.search(r"at line (\d+), column \d+\)$", error)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].partition("#")[0][:200].strip()
    return next((f" {advice}" for sign, advice in _ADVICE.items() if line and re.search(sign, line)), "")
