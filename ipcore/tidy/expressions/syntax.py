"""Parses an expression into a tree, by recursive descent.

From the loosest to the tightest, the operators are: or; and; not; the comparisons, `in` and `is missing`;
+ and -; * and /; a sign; ^.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ipcore.core.errors import InputError
from ipcore.table.phrases import listed, quoted, suggestion

MAX_CHARACTERS = 10_000
MAX_OPERATIONS = 150
MAX_DEPTH = 30  # of brackets, functions and signs within one another

# The fewest and the most arguments of each function.
FUNCTIONS = {
    **dict.fromkeys(["log", "log10", "log2", "exp", "sqrt", "abs", "floor", "ceil", "year", "month"], (1, 1)),
    **dict.fromkeys(["min", "max"], (2, 50)),
    "round": (1, 2),
    "days": (2, 2),
    "if": (3, 3),
}
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
KEYWORDS = ("and", "or", "not", "in", "is", "missing", "true", "false")
_SYNONYMS = {
    "==": "=",
    "<>": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "**": "^",
    "×": "*",
    "÷": "/",
    "−": "-",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
    "ln": "log",
    "ifelse": "if",
}
_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|`(?P<column>(?:[^`]|``)+)`|['‘](?P<text>(?:[^'’]|''|’(?=\w))*)['’]|[\"“](?P<either>[^\"”]*)[\"”]"
    r"|(?P<sign>[<>=!]=|<>|\*\*|&&|\|\||[-+*/^(),<>=&|!≠≤≥×÷−])"
)
_HOW_TO_QUOTE = (
    "Write text in single quotes, as 'yes', and a name with spaces or signs in backticks, as `a b`."
)


@dataclass(frozen=True)
class Node:
    """One operation with its arguments, or a leaf: a "number", a "text", a "column" or "missing"."""

    operation: str  # also an operator, a function's name, "negative", "in" or "is missing"
    arguments: tuple["Node", ...] = ()
    value: str = ""  # a leaf's number, text or column name

    def nodes(self) -> Iterator["Node"]:
        """Yield this node and all those beneath it."""
        yield self
        for argument in self.arguments:
            yield from argument.nodes()

    @property
    def columns(self) -> list[str]:
        """The columns that it uses, each once."""
        return list(dict.fromkeys(node.value for node in self.nodes() if node.operation == "column"))

    @property
    def operations(self) -> int:
        return sum(bool(node.arguments) for node in self.nodes())


def parse(text: str, find_column: Callable[[str], str]) -> Node:
    """Return the tree of an expression. Raises InputError, with the place of the mistake.

    `find_column` gives the table's spelling of a name, and raises InputError if there is no such column.
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"It has over {MAX_CHARACTERS:,} characters. Split it into several steps.")
    return _Parser(text, find_column).whole()


def written_name(name: str) -> str:
    """Return a column's name as an expression must write it."""
    plain = re.fullmatch(_NAME, name) and name.casefold() not in KEYWORDS
    return name if plain else f"`{name.replace('`', '``')}`"


def written_text(text: str) -> str:
    """Return a text value as an expression must write it."""
    return "'{}'".format(text.replace("'", "''"))


class _Token(NamedTuple):
    kind: str  # a group of `_TOKEN`, or "end"; keywords count as signs
    text: str
    start: int


class _Parser:
    """Each method reads one level of the grammar from the tokens that remain, and returns its tree."""

    def __init__(self, text: str, find_column: Callable[[str], str]) -> None:
        self._text, self._find_column = text, find_column
        self._depth = self._operations = 0
        self._tokens = self._scan()
        self._next = next(self._tokens)

    def _scan(self) -> Iterator[_Token]:
        at = 0
        while at < len(self._text):
            if self._text[at].isspace():
                at += 1
                continue
            if not (found := _TOKEN.match(self._text, at)):
                unclosed = self._text[at] in "`'\"‘“"
                cause = (
                    "This quotation mark is never closed." if unclosed else "This sign has no meaning here."
                )
                raise self._mistake(at, f"{cause} {_HOW_TO_QUOTE}")
            kind = str(found.lastgroup)
            text = found[kind]
            if kind == "sign" or (kind == "name" and text.casefold() in KEYWORDS):
                kind, text = "sign", _SYNONYMS.get(text, text.casefold())
            elif kind in ("text", "column"):
                text = text.replace("''", "'") if kind == "text" else text.replace("``", "`")
            yield _Token(kind, text, at)
            at = found.end()
        while True:
            yield _Token("end", "", at)

    def _mistake(self, at: int, message: str) -> InputError:
        rest = self._text[at : at + 15].rstrip()
        return InputError(
            f"At {quoted(rest)} (character {at + 1}): {message}" if rest else f"At its end: {message}"
        )

    def _advance(self) -> _Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _take(self, *signs: str) -> str:
        """Read the next token if it is one of these signs, and return it. Otherwise return ""."""
        return self._advance().text if self._next.kind == "sign" and self._next.text in signs else ""

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._mistake(self._next.start, f"{quoted(sign)} is needed here.")

    def _node(self, operation: str, *arguments: Node) -> Node:
        self._operations += 1
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"It has over {MAX_OPERATIONS} operations. Split it into several steps.")
        return Node(operation, arguments)

    def _nested(self, read: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"It is nested over {MAX_DEPTH} deep. Split it into several steps.")
        node = read()
        self._depth -= 1
        return node

    def _joined(self, read: Callable[[], Node], *signs: str) -> Node:
        node = read()
        while sign := self._take(*signs):
            node = self._node(sign, node, read())
        return node

    def whole(self) -> Node:
        node = self._either()
        if self._next.kind != "end":
            comma = " Write decimals with a point, and no thousands separators." * (self._next.text == ",")
            raise self._mistake(self._next.start, f"This does not follow from what is before it.{comma}")
        return node

    def _either(self) -> Node:
        return self._joined(lambda: self._joined(self._negation, "and"), "or")

    def _negation(self) -> Node:
        return self._node("not", self._nested(self._negation)) if self._take("not") else self._comparison()

    def _comparison(self) -> Node:
        left, denied = self._sum(), ""
        if self._take("is"):
            denied = self._take("not")
            self._expect("missing")
            node = self._node("is missing", left)
        elif (denied := self._take("not")) or self._take("in"):
            if denied:
                self._expect("in")
            node = self._node("in", left, *self._list(self._compared))
        else:
            node, chained = left, False
            while sign := self._take(*COMPARISONS):  # 18 <= age < 65 is two comparisons
                right = self._compared()
                link = self._node(sign, left, right)
                node, left, chained = self._node("and", node, link) if chained else link, right, True
        return self._node("not", node) if denied else node

    def _compared(self) -> Node:
        """Read the right side of a comparison. Here alone, double quotes hold text and not a name."""
        start = self._next.start
        if self._next.kind == "either":
            return Node("text", value=self._advance().text)
        if (node := self._sum()).operation == "missing":
            raise self._mistake(start, "Nothing equals a missing value. Write, for example, age is missing.")
        return node

    def _list(self, read: Callable[[], Node]) -> list[Node]:
        self._expect("(")
        items = [self._nested(read)]
        while self._take(","):
            items.append(self._nested(read))
        self._expect(")")
        return items

    def _sum(self) -> Node:
        return self._joined(lambda: self._joined(self._signed, "*", "/"), "+", "-")

    def _signed(self) -> Node:
        if sign := self._take("-", "+"):
            node = self._nested(self._signed)
            if sign == "-" and node.operation == "number" and node.value[0] != "-":
                return Node("number", value=f"-{node.value}")
            return self._node("negative", node) if sign == "-" else node
        node = self._atom()
        return self._node("^", node, self._nested(self._signed)) if self._take("^") else node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._nested(self._either)
            self._expect(")")
            return node
        if word := self._take("missing", "true", "false"):
            return Node("missing") if word == "missing" else Node("number", value=str(int(word == "true")))
        if self._next.kind in ("sign", "end"):
            raise self._mistake(self._next.start, "A number, a text or a column is needed here.")
        token = self._advance()
        if token.kind == "number" and not math.isfinite(float(token.text)):
            raise self._mistake(token.start, "This number is too large.")
        if token.kind in ("number", "text"):
            return Node(token.kind, value=token.text)
        if token.kind == "name" and self._next[:2] == ("sign", "("):
            return self._call(token)
        try:
            return Node("column", value=self._find_column(token.text))
        except InputError as error:
            raise self._mistake(token.start, f"{error} {_HOW_TO_QUOTE}") from None

    def _call(self, token: _Token) -> Node:
        name = _SYNONYMS.get(token.text.casefold(), token.text.casefold())
        if name not in FUNCTIONS:
            raise self._mistake(
                token.start,
                f"There is no function {quoted(token.text)}.{suggestion(name, FUNCTIONS)} The functions are "
                f"{listed(sorted(FUNCTIONS), len(FUNCTIONS))}.",
            )
        arguments, (fewest, most) = self._list(self._either), FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} to {most} values" if fewest < most else f"{most} value{'s' * (most > 1)}"
            raise self._mistake(token.start, f"{name} takes {wanted}, and has {len(arguments)} here.")
        return self._node(name, *arguments)
