"""The ways in which editors, transfers and people change a text file, and what a reader makes of the result."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np
import pydantic

_NOT_CONTENT = ("path", "warnings", "read_as", "problems")


def _each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


def _with_tabs(line):
    """As an editor does that saves runs of blanks as tabs."""
    return "".join(re.sub("  +$", "\t", part) if len(part) == 8 else part for part in re.findall(".{1,8}", line))


def _blank_lines(text):
    return "".join(line + "\n" * (index % 7 == 6) for index, line in enumerate(text.splitlines(True))).encode()


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: ("\ufeff" + text).encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "DOS end mark": lambda text: text.encode() + b"\x1a",
    "no last line end": lambda text: text.removesuffix("\n").encode(),
    "blank lines around": lambda text: f"\n \n{text}\n\n".encode(),
    "blank lines within": _blank_lines,
    "double spacing": _each_line(lambda line: line + "\n"),
    "trailing blanks": _each_line(lambda line: line + "   "),
    "trailing tab": _each_line(lambda line: line + "\t"),
    "trimmed blanks": _each_line(str.rstrip),
    "title": lambda text: f"Données du labo, Genève\n\n{text}".encode("cp1252", "replace"),
    "code fence": lambda text: f"```text\n{text.rstrip(chr(10))}\n```\n".encode(),
    "tab stops": _each_line(_with_tabs),
    "no-break spaces": lambda text: text.replace("  ", "\xa0 ").encode(),
    "typographic minus": lambda text: re.sub(r"(?<= )-(?=[\d.])", "−", text).encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
    "tabs between words": _each_line(lambda line: re.sub(" +", "\t", line)),
    "indented": _each_line(lambda line: "  " + line),
    "decimal commas": lambda text: re.sub(r"(?<=[\d -])\.(?=\d)", ",", text).encode(),
    "semicolons": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode(),
}


def content(result):
    """A reader's result as plain values that can be compared, without its complaints, letter case or blanks."""
    if dataclasses.is_dataclass(result) or isinstance(result, pydantic.BaseModel):
        return {name: content(value) for name, value in vars(result).items() if name not in _NOT_CONTENT}
    if isinstance(result, np.ndarray):
        return content(result.tolist())
    if isinstance(result, Mapping):
        return {content(key) if isinstance(key, str) else key: content(value) for key, value in result.items()}
    if isinstance(result, list | tuple):
        return [content(item) for item in result]
    return "".join(result.casefold().split()) if isinstance(result, str) else repr(result)
