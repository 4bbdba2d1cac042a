"""A user's formula as one that can change, with the names that translate to it and back."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ehsp.kernels.work import Run, never_stop
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.formula import formula_of
from ehsp.logic.instance import Instance, Problem, integers
from ehsp.logic.words import Label, Values, WordType, bit_names, in_words, label_of
from ehsp.queries.changing import Block, Changing
from ehsp.queries.incremental import Incremental
from ehsp.queries.pieces import Piece

if TYPE_CHECKING:
    from ehsp.modelling.syntax import Node
    from ehsp.terms.graph import Term
    from ehsp.terms.model import Model


def _piece_of_circuit(instance: Instance) -> Piece:
    """Its first root is the matrix, and the others are the gates."""
    netlist, count = instance.matrix, instance.visible_count
    assert not isinstance(netlist, Cnf)
    graph, inputs = Aig(np.zeros(count, np.int32)), variable_inputs(count)
    roots = np.append(np.int32(netlist.built_in(graph, inputs)), netlist.images_in(graph, inputs)[count:])
    return Piece(graph, roots, instance.numbers[:count].tolist())


class Workbench:
    def __init__(self, problem: Problem, user: str, poll: Callable[[], None] = never_stop) -> None:
        """`user` is what a refusal names."""
        problem.outline.matrix.require_linear(user)
        first = problem.in_bits(poll)
        self.first, self.formula, self.size = first, Changing(), first.matrix.size
        self.solver, self.block_of, self.largest = Incremental(self.formula), dict[int, Block](), 0
        self.names, self.words = dict(first.names), dict(first.words)
        self.number_of = {label_of(name): number for number, name in self.names.items()}
        for player, variables in first.blocks():
            self.formula.blocks.append(block := Block(player))
            self.bind(block, variables)
        if isinstance(first.matrix, Cnf):
            self.formula.frames[0].clauses = formula_of(first).clauses
        else:
            self.formula.gates = dict.fromkeys(first.numbers[first.visible_count :].tolist())
            piece = _piece_of_circuit(first)
            if problem is not first:
                game = cast("Model", problem).game
                piece = piece._replace(term=game.matrix, words=list(game.levels))
            self.formula.frames[0].pieces.append(piece)

    def bind(self, block: Block, variables: Iterable[int]) -> None:
        numbers = integers(variables, "variables").tolist()
        seen: set[int] = set()
        for number in numbers:
            if number < 0:
                raise ValueError(f"a variable is positive, not {number}")
            if number in self.block_of or number in seen:
                raise ValueError(f"variable {number} is already bound, or was used in a clause as a free variable")
            seen.add(number)
        block.variables += numbers
        self.block_of |= dict.fromkeys(numbers, block)
        self.largest = max([self.largest, *numbers])

    def instance(self) -> Instance:
        """The formula as it stands."""
        pieces = sum(len(frame.pieces) for frame in self.formula.frames)
        if pieces > (not isinstance(self.first.matrix, Cnf)):
            whole = self.formula.restricted((), (), [])
        else:
            whole = self.first.grown_to(self.formula.as_clauses(formula_of(self.first).clauses if pieces else None))
        return replace(whole, names=dict(self.names), words=dict(self.words))

    def assignment(self, witness: list[int]) -> Values:
        return in_words({label_of(self.names.get(abs(move), abs(move))): move > 0 for move in witness}, self.words)

    def _number(self, label: Label) -> int | None:
        return self.number_of.get(label, label if isinstance(label, int) and label in self.block_of else None)

    def bits_of(self, key: Any) -> list[int]:
        """The variables that a name, a number or a model's variable stands for."""
        word = self.words.get(str(label := label_of(key)))
        numbers = [self._number(each) for each in (bit_names(str(label), word.width) if word else [label])]
        if None in numbers:
            raise ValueError(f"{label!r} is not a variable of the formula")
        return [number for number in numbers if number]

    def moves_of(self, key: Any, value: Any) -> list[int]:
        word = self.words.get(name := str(label_of(key)))
        if not word and value not in (0, 1):
            raise ValueError(f"{name} is a bit, which is 0 or 1, not {value!r}")
        number = word.number_of(value, name) if word else int(value)
        return [bit if number >> place & 1 else -bit for place, bit in enumerate(self.bits_of(key))]

    def check_outermost(self, variables: Iterable[int]) -> None:
        layout = self.formula.layout()
        for number in variables:
            if number not in self.block_of or layout[self.block_of[number]] != 0:
                raise ValueError(f"variable {self.names.get(number, number)} is not in the outermost block")

    def projection(self, over: Iterable[Any] | None) -> list[int]:
        if over is None:
            return self.formula.outer_variables()
        keys = [over] if isinstance(over, str | int) or hasattr(over, "_label") else over
        numbers = sorted({number for key in keys for number in self.bits_of(key)})
        self.check_outermost(numbers)
        for gate in self.formula.gates.keys() & numbers:
            raise ValueError(f"variable {gate} is a gate")
        return numbers

    def _new_variables(self, block: Block, name: str, kind: WordType | None) -> list[int]:
        """A bit that is called by a number gets that number."""
        labels = bit_names(name, kind.width) if kind else [name]
        own = label_of(name)
        numbers = (
            [own] if isinstance(own, int) and not kind else [self.largest + 1 + each for each in range(len(labels))]
        )
        self.bind(block, numbers)
        if numbers != [own]:
            self.names |= zip(numbers, labels, strict=True)
            self.number_of |= zip(labels, numbers, strict=True)
        self.words |= {name: kind} if kind else {}
        return numbers

    def _known_bits(self, name: str, kind: WordType | None) -> list[int] | None:
        """None if the name is new."""
        numbers = [self._number(label_of(each)) for each in (bit_names(name, kind.width) if kind else [name])]
        is_other_bit = kind is not None and self._number(label_of(name)) is not None
        if self.words.get(name, kind) != kind or is_other_bit or (None in numbers and any(numbers)):
            raise ValueError(f"the name {name} is used for two variables: the formula has one of another kind")
        return [number for number in numbers if number] or None

    def _is_universal(self, name: str) -> bool:
        number = self.number_of.get(f"{name}[0]")
        return number is not None and self.block_of[number].player == FORALL

    def constraint(self, node: "Node") -> Piece:
        """A new name becomes outermost existential. Its own quantifiers become innermost blocks."""
        from ehsp.modelling.lowering import model_of

        model = model_of(node, never_stop, self._is_universal)
        if model.states_dependencies:
            raise ValueError("a Solver puts a constraint under its own prefix, so it cannot take depends=")
        game, free = model.game, [each for each in model.game.levels if each in model.free]
        bits = {each: self._known_bits(model.names[each], model.types[each]) for each in free}
        piece = _blasted(model, game.matrix, never_stop)
        for each in free:
            bits[each] = bits[each] or self._new_variables(self.formula.free, model.names[each], model.types[each])
        bound = sorted((each for each in game.levels if each not in bits), key=game.levels.__getitem__)
        for level, variables in itertools.groupby(bound, game.levels.__getitem__):
            self.formula.blocks.append(block := Block(level % 2))
            bits |= {
                each: self._new_variables(block, self._unused(model.names[each]), model.types[each])
                for each in variables
            }
        self.size += 3 * piece.graph.count
        return piece._replace(numbers=[number for each in game.levels for number in bits[each] or ()])

    def _unused(self, name: str) -> str:
        names: Iterator[str] = itertools.chain([name], (f"{name}_{suffix}" for suffix in itertools.count(2)))
        return next(each for each in names if each not in self.words and self._number(label_of(each)) is None)

    def outer_piece(self, node: "Node", poll: Callable[[], None]) -> Piece:
        """For an assumption or a cost."""
        from ehsp.modelling.lowering import model_of

        model = model_of(node, poll)
        if len(model.free) < len(model.game.levels):
            raise ValueError(f"an assumption or a cost has no quantifier, unlike {node}")
        return self.piece_over(model, model.game.matrix, model.game.levels, poll)

    def piece_over(
        self, model: "Model", term: "Term", variables: Mapping["Term", int], poll: Callable[[], None]
    ) -> Piece:
        numbers = []
        for each in variables:
            if (bits := self._known_bits(model.names[each], model.types[each])) is None:
                raise ValueError(f"{model.names[each]} is not a variable of the formula")
            numbers += bits
        self.check_outermost(numbers)
        return _blasted(model, term, poll, variables)._replace(numbers=numbers)


def _blasted(
    model: "Model", term: "Term", poll: Callable[[], None], variables: Mapping["Term", int] | None = None
) -> Piece:
    """Its numbers are still to be filled in."""
    levels = dict(model.game.levels if variables is None else variables)
    blaster = model.game._replace(levels=levels).blaster(poll)
    return Piece(blaster.graph, Run().finish(blaster.blast(term)), [], term, list(levels))
