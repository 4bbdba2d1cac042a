"""The tree of an expression, and how it prints."""

from collections.abc import Callable, Iterator
from typing import Any

# How tightly Python binds each operator. Any other prints as a call.
BINDING = {"==": 1, "!=": 1, "<": 1, "<=": 1, ">": 1, ">=": 1, "|": 2, "^": 3, "&": 4, "<<": 5, ">>": 5}
BINDING |= {"+": 6, "-": 6, "*": 7, "~": 8, "negated": 8}
COMPARING, ATOM = 1, 9
QUANTIFIERS = ("exists", "forall")
LONGEST_TEXT, DEEPEST_TEXT = 2000, 40
BIT = 0


class Term:
    """`width` is BIT for a bit. `detail` is a variable's name, a constant's value, a count or an index.

    The operands of a quantifier are its variables and then its body.
    """

    __slots__ = ("detail", "operands", "operator", "width")

    def __init__(self, operator: str, operands: tuple["Term", ...], width: int, detail: Any = None) -> None:
        self.operator, self.operands, self.width, self.detail = operator, operands, width, detail

    def in_order(self, poll: Callable[[], None]) -> Iterator["Term"]:
        """Each part once, after its operands. Depth costs no recursion."""
        seen, path = {self}, [(self, iter(self.operands))]
        while path:
            poll()
            for operand in path[-1][1]:
                if operand not in seen:
                    seen.add(operand)
                    path.append((operand, iter(operand.operands)))
                    break
            else:
                yield path.pop()[0]

    def __str__(self) -> str:
        """As Python, with dots for what is too long or too deep."""
        text = ""
        for piece in _pieces(self, 0, DEEPEST_TEXT):
            if len(text := text + piece) > LONGEST_TEXT:
                return text + " ..."
        return text


def _listed(terms: tuple[Term, ...], depth: int, brackets: str) -> Iterator[str]:
    yield brackets[:1]
    for position, term in enumerate(terms):
        yield ", " * (position > 0)
        yield from _pieces(term, 0, depth)
    yield brackets[1:]


def _pieces(term: Term, needed: int, depth: int) -> Iterator[str]:
    operator, operands, binding = term.operator, term.operands, BINDING.get(term.operator, ATOM)
    if operator in ("variable", "constant") or not depth:
        yield "..." if operands else str(term.detail)
        return
    yield "(" * (binding < needed)
    if operator in BINDING and len(operands) == 2:
        # Brackets also part different operators on bits, whose order few readers know.
        is_plain = binding > COMPARING and (operands[0].operator == operator or binding > BINDING["<<"])
        tight = BINDING["+"] if COMPARING < binding < BINDING["+"] else binding + 1
        yield from _pieces(operands[0], binding if is_plain else tight, depth - 1)
        yield f" {operator} "
        yield from _pieces(operands[1], tight, depth - 1)
    elif operator in BINDING:
        yield "~" if operator == "~" else "-"
        yield from _pieces(operands[0], binding, depth - 1)
    elif operator in ("index", "resized"):
        yield from _pieces(operands[0], ATOM, depth - 1)
        yield f"[{_index_text(term.detail)}]" if operator == "index" else f".resized({term.width})"
    elif operator in QUANTIFIERS:
        yield f"{operator}("
        yield from _listed(operands[:-1], depth - 1, "" if len(operands) == 2 else "[]")
        yield ", "
        yield from _pieces(operands[-1], 0, depth - 1)
        yield ")"
    else:
        yield f"{operator}(" + ("" if term.detail is None else f"{term.detail}, ")
        yield from _listed(operands, depth - 1, "" if operator in ("ite", "implies") else "[]")
        yield ")"
    yield ")" * (binding < needed)


def _index_text(index: int | slice) -> str:
    if isinstance(index, int):
        return str(index)
    parts = (index.start, index.stop) if index.step is None else (index.start, index.stop, index.step)
    return ":".join("" if part is None else str(part) for part in parts)
