"""From LaTeX, as it is pasted from a paper, to the text that one would type. The parser then reads that."""

import re

from orlicz.formulas.vocabulary import CONSTANTS, FUNCTIONS, FormulaError

_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau
upsilon phi chi psi omega"""
GREEK = _NAMES.split()
_MOST_NESTED = 64
_WORDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("ne", "neq"), "!="),
    **dict.fromkeys(("vert", "Vert", "mid", "|"), "|"),
    **dict.fromkeys(("lvert", "lVert"), "abs("),
    **dict.fromkeys(("rvert", "rVert", "rfloor", "rceil"), ")"),
    **dict.fromkeys((",", ";", ":", "!", " ", "quad", "qquad", "displaystyle", "textstyle", "nonumber"), ""),
    **{"lt": "<", "gt": ">", "div": "/", "infty": "oo", "land": "and", "lor": "or", "{": "{", "}": "}"},
    **{"lfloor": "floor(", "lceil": "ceil(", "lbrace": "{", "rbrace": "}", "lbrack": "[", "rbrack": "]"},
    **{"varepsilon": "epsilon", "varphi": "phi", "vartheta": "theta", "varrho": "rho"},
}
_FONTS = ("mathrm", "mathit", "operatorname", "text", "textrm", "mbox", "mathop", "mathbf", "boldsymbol")
_SPOKEN = ("if", "for", "when", "else", "otherwise", "and", "or")
_PIECE = re.compile(r"\\\\|\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)
_SIZES = r"\\(?:left|right|[Bb]igg?[lr]?)(?![A-Za-z])\s*"
_CASES = re.compile(r"\\begin\{d?cases\*?\}((?:(?!\\begin).)*?)\\end\{d?cases\*?\}", re.DOTALL)
_HEAD = r"^\s*(?:\\[A-Za-z]+|[A-Za-z])(?:_\w|_\{[^{}]*\})?\s*\([a-z, ]+\)\s*(?::=|=|\\coloneqq)(?!=)"


def is_latex(text: str) -> bool:
    """Tell whether `text` has commands or dollar signs."""
    return "\\" in text or text.strip().startswith("$")


def from_latex(text: str) -> str:
    """Return the plain spelling of a formula in LaTeX."""
    text = re.sub(r"^\s*(?:\$+|\\[(\[])|[\s.,;]*(?:\$+|\\[)\]])?[\s.,;]*$", "", text)
    text = re.sub(_SIZES + r"\.", "", text)
    # Sized bars say which of them opens, so they may be nested.
    text = re.sub(r"\\(left|right)\s*(?:\\?\||\\[Vv]ert)", lambda bar: rf"\{bar[1][0]}vert ", text)
    text = re.sub(_HEAD, "", re.sub(_SIZES, "", text))
    text = re.sub(r"(\\\||\\rVert\s*)_(?:2|\{2\})", r"\1", text)
    while _CASES.search(text):
        text = _CASES.sub(lambda cases: _piecewise(cases[1]), text)
    return _translated(_PIECE.findall(text)[::-1], 0)


def _piecewise(body: str) -> str:
    rows = [row for row in re.split(r"\\\\(?:\[[^\]]*\])?", body) if row.strip()]
    pairs = []
    for row in rows:
        value, _, where = (re.sub(r"[\s.,;]*$", "", part) for part in row.replace("$", "").partition("&"))
        where = re.sub(r"\b(?:if|for|when)\b", "", where)
        where = "True" if re.search(r"\b(?:else|otherwise)\b", where) else where
        where = re.sub(r"(\w)\s*\\in\s*([(\[])([^,]+),(.+)([)\]])", _interval, where)
        if not where.strip():
            raise FormulaError("a row of cases has no condition. Write it after &")
        pairs.append(f"({value}, {where})")
    return f" Piecewise({', '.join(pairs)})"


def _interval(found: re.Match[str]) -> str:
    name, opening, low, high, closing = found.groups()
    return f"{low} {'<' if opening == '(' else '<='} {name} {'<' if closing == ')' else '<='} {high}"


def _translated(left: list[str], depth: int, until: str | None = None) -> str:
    """Translate the pieces that are `left`, the next one last, up to a closing bracket."""
    text = ""
    while left and left[-1] != until:
        text += _next(left, depth)
    if until is not None:
        if not left:
            raise FormulaError(f"it ends where {until!r} is needed. Complete it")
        left.pop()
    return text


def _next(left: list[str], depth: int) -> str:
    if depth > _MOST_NESTED:
        raise FormulaError("it is nested too deep. Simplify it")
    piece = left.pop()
    if piece == "{":
        return f"({_translated(left, depth + 1, '}')})"
    if piece == "^":
        exponent = _argument(left, depth, digits=True)
        return "^+" if exponent.strip() == "+" else f"^({exponent})"
    if piece == "_":
        return f"_{_argument(left, depth).replace(' ', '')} "
    if piece.startswith("\\"):
        return _command(piece[1:], left, depth)
    if not piece.isalpha():
        return " " if piece == "~" else piece
    while left and left[-1].isalpha():
        piece += left.pop()
    known = piece in (*FUNCTIONS, *CONSTANTS, *_SPOKEN, "True", "Piecewise")
    return " " + (piece if known else "*".join(piece))


def _argument(left: list[str], depth: int, digits: bool = False) -> str:
    """Translate a group, or else one character or command. With `digits`, a whole number counts as one."""
    while left and left[-1].isspace():
        left.pop()
    if not left:
        raise FormulaError("it ends where an argument is needed. Complete it")
    if left[-1] == "{":
        left.pop()
        return _translated(left, depth + 1, "}")
    if left[-1].startswith("\\"):
        return _next(left, depth + 1)
    piece = left.pop()
    while digits and piece[0].isdigit() and left and re.fullmatch(r"\d+\.?\d*", piece + left[-1]):
        piece += left.pop()
    return piece


def _command(name: str, left: list[str], depth: int) -> str:
    if name in ("frac", "dfrac", "tfrac"):
        return f" (({_argument(left, depth)})/({_argument(left, depth)}))"
    if name == "sqrt":
        order = _translated(left, depth + 1, "]") if left[-1:] == ["["] and left.pop() else None
        radicand = _argument(left, depth)
        return f" sqrt({radicand})" if order is None else f" (({radicand})^(1/({order})))"
    if name in _FONTS:
        inner = _argument(left, depth)
        return (
            f" {inner} " if inner.replace("*", "").strip() not in FUNCTIONS else f" {inner.replace('*', '')} "
        )
    if name == "log" and left[-1:] == ["_"]:
        left.pop()
        base = _argument(left, depth).strip()
        if base not in ("+", "2", "10", "e"):
            raise FormulaError(f"the logarithm to the base {base[:20]} is not read. Write log(t)/log(b)")
        return {"+": " logplus ", "e": " log "}.get(base, f" log{base} ")
    if name == "Gamma":
        return " gamma"
    if name in _WORDS or name in GREEK or name in FUNCTIONS:
        while left and left[-1].isspace():
            left.pop()
        return f" {_WORDS.get(name, name)}" + " " * (left[-1:] not in (["^"], ["_"]))
    raise FormulaError(f"the LaTeX command \\{name[:30]} is not read. Write that part as plain text")
