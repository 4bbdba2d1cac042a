"""Put expressions or values in the place of free variables, and fold what that settles."""

import itertools
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeVar, cast

from ehsp.base.descent import descended
from ehsp.logic.words import label_of, split_bit_name
from ehsp.modelling.expressions import Expression, Word, expression_of, integer_of, node_of
from ehsp.modelling.syntax import BIT, CHOICE, INTEGER, QUANTIFIERS, TRUTH, WORD, Node, Operator, Sort
from ehsp.terms.graph import in_order

E = TypeVar("E", bound=Expression)
LEAVES = Operator.NUMBER, Operator.CONSTANT


def _reads(node: Node) -> tuple[Node, ...]:
    """With the variables of `depends=`."""
    return node.operands + (node.detail if node.operator is Operator.EXISTS and node.detail else ())


def variables_in(root: Node) -> dict[str, Node]:
    """Free or bound."""
    return {node.detail: node for node in in_order([root]) if node.operator is Operator.VARIABLE}


class _Scope:
    def __init__(self, images: dict[str, Node]) -> None:
        self.images, self.done = images, dict[Node, Node]()


def replaced(root: Node, images: dict[str, Node]) -> Node:
    """A bound variable is renamed if an image has one of its name."""
    clashing = {name for image in images.values() for name in variables_in(image)}
    taken = clashing | variables_in(root).keys()

    def renamed(variable: Node) -> Node:
        names = (f"{variable.detail}_{suffix}" for suffix in itertools.count(2))
        taken.add(name := next(each for each in names if each not in taken))
        return Node(Operator.VARIABLE, (), variable.sort, name)

    def visit(need: tuple[Node, _Scope]) -> Generator[tuple[Node, _Scope], Node, Node]:
        node, scope = need
        if node.operator is Operator.VARIABLE:
            return scope.images.get(node.detail, node)
        inner, bound = scope, node.operands[:-1] if node.operator in QUANTIFIERS else ()
        if any(each.detail in scope.images or each.detail in clashing for each in bound):
            own = {each.detail: renamed(each) if each.detail in clashing else each for each in bound}
            inner = _Scope(scope.images | own)
        reads = []
        for each in _reads(node):
            if each not in inner.done:
                inner.done[each] = yield each, inner
            reads.append(inner.done[each])
        return _rebuilt(node, tuple(reads))

    return descended(visit((root, _Scope(images))), visit)


def _rebuilt(node: Node, reads: tuple[Node, ...]) -> Node:
    if reads == _reads(node):
        return node
    operands, depends = reads[: len(node.operands)], reads[len(node.operands) :]
    if any(each.operator is not Operator.VARIABLE for each in depends):
        raise ValueError("a variable of depends= must stay a variable")
    return Node(node.operator, operands, node.sort, depends or node.detail)


def constant_of(number: int, sort: Sort) -> Node:
    if sort.kind == INTEGER:
        return node_of(number)
    return Node(
        Operator.CONSTANT if sort.kind == WORD else Operator.NUMBER, (), sort, bool(number) if sort == TRUTH else number
    )


def _image(variable: Node, value: Any) -> Node:
    sort = variable.sort
    if sort.kind != WORD or isinstance(value, Expression):
        return node_of(value, sort)
    if not sort.least <= (number := integer_of(value)) <= sort.greatest:
        raise ValueError(f"{number} does not fit {variable.detail}, which is {sort}")
    return constant_of(number, sort)


def _images(root: Node, given: Mapping[Any, Any]) -> dict[str, Node]:
    """A word also stands for bits that are named as its own would be, which is how files have them."""
    if not isinstance(given, Mapping):
        raise TypeError(f"expected a dictionary from variables or names, not {type(given).__name__}")
    for key in given:
        if isinstance(key, Expression) and node_of(key).operator is not Operator.VARIABLE:
            raise TypeError(f"only what bit(), word() and choice() return can be replaced, not {key!r}")
    values, images = {str(label_of(key)): value for key, value in given.items()}, dict[str, Node]()
    for name, variable in variables_in(root).items():
        stem, place = split_bit_name(name)
        if name in values:
            images[name] = _image(variable, values[name])
        elif place is not None and stem in values and variable.sort == TRUTH:
            whole = values[stem]
            images[name] = _image(variable, whole[place] if isinstance(whole, Word) else integer_of(whole) >> place & 1)
    return images


def substitute(expression: E, images: Mapping[Any, Any]) -> E:
    """With its free variables replaced, all at once. The keys are variables or names, and others are passed over."""
    root = node_of(expression)
    return cast(E, expression_of(replaced(root, _images(root, images))))


def is_closed(root: Node) -> bool:
    """Whether it has no free variable."""
    marks = {name: Node(Operator.NUMBER, (), each.sort, 0) for name, each in variables_in(root).items()}
    return set(marks.values()).isdisjoint(in_order([replaced(root, marks)]))


class _Quantifiers:
    def __contains__(self, node: object) -> bool:
        return cast(Node, node).operator in QUANTIFIERS


def _settled(root: Node, decide: Callable[[Node], bool]) -> Node:
    """With the truth in the place of each outermost quantifier that has no free variable."""
    images: dict[Node, Node] = {}

    def image(node: Node) -> Node:
        if node not in images:
            images[node] = constant_of(decide(node), TRUTH) if is_closed(node) else node
        return images[node]

    for node in in_order([root], known=_Quantifiers()):
        images[node] = _rebuilt(node, tuple(map(image, node.operands)))
    return image(root)


def folded(root: Node, decide: Callable[[Node], bool]) -> Node:
    """It keeps its shape, but for the parts that rewriting shows to be constant, or equal to an operand."""
    from ehsp.modelling.lowering import rewritten_terms

    root = _settled(root, decide)
    terms, images = rewritten_terms(root), dict[Node, Node]()
    for node, term in terms.items():
        twins = [each for each in node.operands if terms[each] is term and each.sort == node.sort]
        operands = tuple(images[each] for each in node.operands)
        if node.operator in QUANTIFIERS:
            is_plain = operands[-1].operator in LEAVES
            images[node] = operands[-1] if is_plain else _rebuilt(node, operands + _reads(node)[len(operands) :])
        elif node.operands and not term.operands and isinstance(term.detail, int):
            number = term.detail - (term.detail >> (term.width - 1) << term.width) * node.sort.is_signed
            images[node] = constant_of(number, node.sort)
        elif twins:
            images[node] = images[twins[0]]
        else:
            if node.operator in (Operator.ALL_OF, Operator.ANY_OF):
                operands = tuple(each for each in operands if each.operator not in LEAVES)
            images[node] = _rebuilt(node, operands)
    return images[root]


def value_of(node: Node) -> Any:
    """Python's own value for a constant, and else the expression."""
    if node.operator not in LEAVES:
        return expression_of(node)
    if node.sort.kind == CHOICE:
        return node.sort.choices[node.detail]
    if node.sort.kind == BIT:
        return bool(node.detail)
    return (node.detail - node.sort.least) % (node.sort.greatest - node.sort.least + 1) + node.sort.least
