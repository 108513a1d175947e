"""From the text of a formula to its tokens."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from orlicz.formulas.latex import from_latex, is_latex
from orlicz.formulas.vocabulary import CONSTANTS, FUNCTIONS, FormulaError

KEYWORDS = ("and", "or", "not", "if", "else", "True", "False", "Piecewise")

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵗˣʸᶻᵖⁿˢ"
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∙∗•", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("∣‖", "|"),
    **{"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "∧": " and ", "∨": " or ", "¬": " not "},
    **{"∞": " oo ", "π": " pi ", "√": " sqrt ", "∛": " cbrt ", "ℯ": "e", "₊": "_+", "ˆ": "^"},
    **dict.fromkeys("\u200b\ufeff", ""),
}
# What is left of \frac, \begin, \text, \right and others in a string that reads escapes.
_SWALLOWED = re.compile(r"\frac|\x08[a-z]|\a[a-z]|\t(?:ext|frac|imes)|\right")
_ALIASES = {"**": "^", "&&": "and", "&": "and", "~": "not", "=": "==", "piecewise": "Piecewise"}
_TOKEN = re.compile(
    r"""(?P<space>\s*)(?:
      (?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d_][^\W_]*(?:_[^\W_]+)*)
    | (?P<sign>_\+|_\{\+\}|\*\*|<=|>=|==|!=|&&|[-+*/^()\[\]{},|<>=&~])
    | (?P<other>\S))""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """One word of a formula."""

    kind: str  # "number", "variable", "constant", "function", "sign" (keywords too) or "end"
    text: str
    spaced: bool = False


def tokenize(text: str, variables: Collection[str] | None) -> list[Token]:
    """Split `text` into tokens. With `variables` None, every unknown name is a variable."""
    if _SWALLOWED.search(text):
        raise FormulaError(
            "a backslash was taken for an escape. Write r'...' in Python, and single quotes in a problem file"
        )
    tokens = []
    text = _plain(from_latex(text) if is_latex(text) else text).strip()
    for match in _TOKEN.finditer(text):
        kind, spaced = str(match.lastgroup), bool(match["space"])
        word = _ALIASES.get(match[kind], match[kind])
        if kind == "other":
            raise FormulaError(_stray(word))
        if kind == "name":
            if re.match(r"\.[^\W\d]", text[match.end() : match.end() + 2]):
                raise FormulaError(_stray("."))
            called = text[match.end() : match.end() + 1] == "("
            first, *rest = _words(word, variables, called)
            tokens += [first._replace(spaced=spaced), *rest]
        else:
            tokens.append(Token(kind, word.replace("{+}", "+"), spaced))
    return [*tokens, Token("end", "")]


def _plain(text: str) -> str:
    """Replace typeset mathematics by what one would type."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: "_+" if run[0] == "⁺" else f"^({run[0]})", text)
    text = re.sub("[¼½¾⅐-⅞]", r" (\g<0>)", text)
    table = str.maketrans(_SPELLINGS)
    text = unicodedata.normalize("NFKC", text.translate(table)).translate(table)
    return re.sub(r"(log|ln)(?:_\+|_\{\+\}|\^\+|\+)", "logplus ", text)


def _stray(character: str) -> str:
    if character == ".":
        return "a dot belongs in numbers only. Write exp(x), not np.exp(x), and * for a product"
    if character == "!":
        return "'!' is not read. Write gamma(n + 1) for a factorial"
    return f"the character {character!r} has no meaning here. Use numbers, names, + - * / ^ and brackets"


def _known(word: str, variables: Collection[str] | None) -> Token | None:
    if variables is not None:
        for spelling in (word, word.replace("_", "")):
            if spelling in variables:
                return Token("variable", spelling)
    if word in KEYWORDS:
        return Token("sign", word)
    spelling = word.lower().replace("_", "") if len(word) > 1 else word
    if spelling in CONSTANTS:
        return Token("constant", spelling)
    return Token("function", spelling) if spelling in FUNCTIONS else None


def _words(word: str, variables: Collection[str] | None, called: bool) -> list[Token]:
    """Read a name, or a run of names such as ``xy`` or ``tlogt``."""
    known = _known(word, variables)
    if known is not None and (variables is not None or called or word not in ("gamma", "W", "w")):
        return [known]
    if len(word) <= 24:
        letters = variables if variables is not None else ("t", "x", "s")
        for run in _runs(word, letters):
            # Where any name may be a variable, "ts" is one; only a function's name splits a word.
            if variables is not None or any(token.kind == "function" for token in run):
                return run
    if variables is None and len(word) <= 24 and not (called and len(word) > 1):
        return [Token("variable", word)]
    raise FormulaError.unknown(word[:40], variables, called)


def _runs(word: str, variables: Collection[str]) -> Iterator[list[Token]]:
    if not word:
        yield []
    for size in range(len(word), 0, -1):
        head = _known(word[:size], variables)
        if head is not None and head.kind != "sign" and head.text not in ("e", "E", "W"):
            for tail in _runs(word[size:], variables):
                yield [head, *tail]
