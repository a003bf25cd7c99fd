"""An expression in words, for a Methods paragraph and a diagram of the flow of subjects."""

from collections.abc import Callable

from ipcore.table.phrases import listed
from ipcore.tidy.expressions.syntax import COMPARISONS, Node

Label = Callable[[str], str]  # the user's words for a column

# Each comparison as it holds, and as it fails.
_RELATIONS = {
    "=": ("was", "was not"),
    "!=": ("was not", "was"),
    "<": ("was below", "was at least"),
    "<=": ("was at most", "was above"),
    ">": ("was above", "was at most"),
    ">=": ("was at least", "was below"),
    "in": ("was", "was not"),
    "is missing": ("was missing", "was known"),
}
_SIGNS = {"+": " + ", "-": " − ", "*": " × ", "/": " / ", "^": "^"}
_TIGHTNESS = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}
CONDITIONS = (*COMPARISONS, "in", "is missing", "and", "or", "not")
_MOST_LISTED = 12


def clause(node: Node, label: Label, holds: bool = True) -> str:
    """Return a clause that says a condition holds, as "age was at least 40", or that it fails."""
    operation, arguments = node.operation, node.arguments
    if operation == "not":
        return clause(arguments[0], label, not holds)
    if operation in ("and", "or"):
        word = operation if holds else "or" if operation == "and" else "and"  # De Morgan's laws
        parts = ((part, clause(part, label, holds)) for part in arguments)
        return f" {word} ".join(
            f"({text})" if _needs_brackets(part, operation) else text for part, text in parts
        )
    if operation not in _RELATIONS:
        return f"{formula(node, label)} was {'yes' if holds else 'no'}"
    subject, *values = (formula(part, label) for part in arguments)
    if len(values) > _MOST_LISTED:
        values = [f"one of {len(values):,} listed values"]
    choices = listed(values, _MOST_LISTED, "or")
    return f"{subject} {_RELATIONS[operation][not holds]} {choices}".rstrip()


def _needs_brackets(part: Node, within: str) -> bool:
    denied = False
    while part.operation == "not":
        part, denied = part.arguments[0], not denied
    return part.operation in ("and", "or") and (part.operation == within) == denied


def formula(node: Node, label: Label) -> str:
    """Return a value in words or as a formula, such as "weight / (height / 100)^2"."""
    operation, arguments = node.operation, node.arguments
    if not arguments:
        leaves = {"text": f"“{node.value}”", "number": node.value.replace("-", "−"), "missing": "missing"}
        return label(node.value) if operation == "column" else leaves[operation]
    if operation in CONDITIONS:
        return f"whether {clause(node, label)}"
    if operation == "if":
        condition, then, otherwise = arguments
        return (
            f"{_operand(then, 0, label)} if {clause(condition, label)}, otherwise {formula(otherwise, label)}"
        )
    if operation == "days":
        return "the days from {} to {}".format(*(_operand(part, 0, label) for part in arguments))
    if operation == "negative":
        return f"−{_operand(arguments[0], 4, label)}"
    if operation in _SIGNS:
        tight = _TIGHTNESS[operation]
        left = _operand(arguments[0], tight + (operation == "^"), label)
        return left + _SIGNS[operation] + _operand(arguments[1], tight + 1, label)
    name = "ln" if operation == "log" else operation
    return f"{name}({', '.join(formula(part, label) for part in arguments)})"


def _operand(node: Node, tightness: int, label: Label) -> str:
    """Return a part of a formula, in brackets if it binds less tightly than its place needs."""
    operation = "negative" if node.operation == "number" and node.value[0] == "-" else node.operation
    own = (
        -1 if operation in (*CONDITIONS, "if") else 0 if operation == "days" else _TIGHTNESS.get(operation, 9)
    )
    return f"({formula(node, label)})" if own < tightness else formula(node, label)
