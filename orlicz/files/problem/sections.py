"""The tables of a TOML file, forgiving about spelling and strict about meaning."""

import contextlib
import re
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from orlicz.arguments import finite_number, flag, nearest, one_of, whole_number
from orlicz.errors import InputError
from orlicz.files.disk import UNDECODED, as_path, read_text

_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
_DEEPEST = 12
_NOT_UTF8 = (
    "is not UTF-8, but in another encoding such as cp1252 or cp932 (Shift JIS). Save the file as UTF-8."
)
# What a line that TOML rejects may look like, and the advice for it.
_ADVICE = (
    (r"[“”„‘’]", 'Use straight quotes, as in "t^2/2".'),
    (r'"[^"]*\\', "Write paths with / in place of \\."),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point."),
    (r"[=,\[]\s*[-+]?\.\d|\d\.(?!\d)\s*([,\]]|$)", "Put a digit on both sides of the point, as in 0.5."),
    (r"^[^=]*=\s*\(", "Write lists in square brackets, as in [0, 1]."),
    (r"^[^=]*=\s*[^\s\"'\[{]", 'Put formulas and names in quotes, as in phi = "t^2/2".'),
    (r"^[^=\[]*$", "A line has the form key = value, and a comment starts with #."),
    (r"^[^=]*[^\x00-\x7f][^=]*(=|$)", "Spell keys in Latin letters, as in gamma, phi and [mu]."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a problem file, and explain a syntax error by its line."""
    text = read_text(path, "problem file")
    # Text pasted from slides and web pages brings invisible characters along.
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply.") from None
    except ValueError as error:
        # Before Python 3.14 the line is known only as the last number but one of the message.
        number = getattr(error, "lineno", 0) or int([0, 0, *re.findall(r"\d+", str(error))][-2])
        if not 0 < number <= len(lines := text.split("\n")):
            raise InputError(f"{path} is not valid TOML: {str(error)[:200]}.") from None
        line = lines[number - 1].strip()
        if UNDECODED in line:  # in cp932 the second byte of a character can be that of a backslash
            raise InputError(f"{path}, line {number} {_NOT_UTF8}") from None
        advice = next((advice for pattern, advice in _ADVICE if re.search(pattern, line[:120])), "")
        with contextlib.suppress(ValueError):
            if tomllib.loads(line) and tomllib.loads("\n".join(lines[: number - 1])):  # only together wrong
                advice = "Give each key and each table once."
        cause = f"{line[:120]!r} is not valid TOML: {str(error)[:120]}"
        raise InputError(f"{path}, line {number}: {cause}. {advice}".strip()) from None


class Section:
    """One table of a problem file. Keys match in any letter case, and numbers may stand in quotes."""

    def __init__(self, content: Any, name: str = "") -> None:
        if not isinstance(content, dict):
            raise InputError(f"{name} must be a table: a line [{name}], with its keys on the lines below.")
        self.name = name
        self._content: dict[str, Any] = {}
        for written, value in content.items():
            key = re.sub(r"[\s-]+", "_", written.strip().lower())
            if key in self._content:
                raise InputError(f"The key {key!r} is given twice{self._where}. Keep one.")
            self._content[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def allow(self, known: Sequence[str], homes: dict[str, str] | None = None) -> None:
        """Refuse all but the `known` keys. `homes` tells where keys belong that are known elsewhere."""
        for key in self._content:
            if key not in known:
                advice = f"It belongs {homes[key]}." if homes and key in homes else nearest(key[:80], known)
                raise InputError(f"Unknown key {key[:80]!r}{self._where}. {advice}")

    def require(self, key: str, example: str) -> None:
        """Refuse a table that lacks `key`."""
        if key not in self:
            raise InputError(f"The key {key!r} is missing{self._where}. Add, for example, {example}")

    def get(self, key: str, read: Callable[[Any, str], Any] = lambda value, _: value) -> Any:
        """Return the value of `key` as `read` understands it, or None if the key is absent."""
        return read(self._content[key], self.path(key)) if key in self else None

    def given(self, **readers: Callable[[Any, str], Any]) -> dict[str, Any]:
        """Return those of the named keys that are present, as keyword arguments."""
        return {key: self.get(key, read) for key, read in readers.items() if key in self}

    def path(self, key: str) -> str:
        """Return the dotted name of `key`, for messages."""
        return f"{self.name}.{key}" if self.name else key

    @property
    def _where(self) -> str:
        return f" in [{self.name}]" if self.name else ""


def text(value: Any, name: str) -> str:
    """Read a string."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {str(value)[:60]}.")
    if UNDECODED in value:
        raise InputError(f"{name} = {value[:80]!r} {_NOT_UTF8}")
    return value.strip()


def formula(value: Any, name: str) -> str:
    """Read a formula, which may be a bare number."""
    return text(value, name) if isinstance(value, str) else repr(finite_number(value, name))


def word(known: Sequence[str]) -> Callable[[Any, str], str]:
    """Return a reader of one of the `known` words, in any letter case."""
    return lambda value, name: one_of(re.sub(r"[\s_]+", "-", text(value, name).lower()), name, known)


def number(value: Any, name: str) -> float:
    """Read a number, which may stand in quotes or be a constant formula such as ``"2*pi"``."""
    if not isinstance(value, str):
        return finite_number(value, name)
    written = text(value, name)
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", written):
        raise InputError(f"{name} = {written!r} has a comma. Write numbers with a decimal point only.")
    try:
        constant = float(written)
    except ValueError:
        from orlicz.formulas.reader import read_formula

        constant = read_formula(written, (), name)
    return finite_number(constant, name)


def count(value: Any, name: str, least: int = 1) -> int:
    """Read a whole number."""
    return whole_number(number(value, name) if isinstance(value, str) else value, name, least)


def switch(value: Any, name: str) -> bool:
    """Read true or false."""
    return flag(_FLAGS.get(value.strip().lower(), value) if isinstance(value, str) else value, name)


def nested(read: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    """Return a reader of one value, or of lists of them to any depth."""

    def read_all(value: Any, name: str, depth: int = 0) -> Any:
        if not isinstance(value, list):
            return read(value, name)
        if depth > _DEEPEST:
            raise InputError(f"{name} has lists nested too deeply.")
        return [read_all(entry, name, depth + 1) for entry in value]

    return read_all


def listed(read: Callable[[Any, str], Any]) -> Callable[[Any, str], list[Any]]:
    """Return a reader of a list. A single value counts as a list of one."""

    def read_each(value: Any, name: str) -> list[Any]:
        if value == []:
            raise InputError(f"{name} is an empty list. Give at least one value.")
        return [read(entry, name) for entry in (value if isinstance(value, list) else [value])]

    return read_each


class DataFolder:
    """Reads the paths of data files, which start from `folder` unless they are absolute, and lists them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.names: list[str] = []

    def __call__(self, value: Any, name: str) -> Path:
        """Return the path that `value` spells."""
        written = text(value, name)
        if not written.isprintable():
            raise InputError(
                f"{name} = {written[:80]!r} holds an escape such as \\n. Write paths with / in place of \\."
            )
        path = as_path(written.replace("\\", "/"), name)
        self.names.append(path.name if path.is_absolute() else path.as_posix())  # reports get passed on
        return self._folder / path
