"""A user's formula as one that can change, with the names that translate to it and back."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ehsp.api.formula import flat_clauses, formula_of
from ehsp.base.options import Options
from ehsp.kernels.work import GaveUp, Run, never_stop
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import EXISTS, FORALL, Cnf
from ehsp.logic.instance import Instance, Subject, integers
from ehsp.logic.words import Label, Values, WordType, bit_names, in_words, label_of
from ehsp.queries.assertions import AssertionStack, Block, Frame
from ehsp.queries.constraints import Constraint, constraint_below
from ehsp.queries.incremental import Incremental
from ehsp.terms.graph import Term, Terms

if TYPE_CHECKING:
    from ehsp.modelling.syntax import Node
    from ehsp.portfolio.schedule import Team
    from ehsp.terms.model import Model


def keys_in(over: Any) -> Iterable[Any]:
    """`over=` takes one variable or several."""
    return [over] if isinstance(over, str | int) or hasattr(over, "_label") else cast(Iterable[Any], over)


class IncrementalSubject:
    """Numbers and names belong here, and `formula` has the numbers alone."""

    def __init__(self, subject: Subject, user: str, grows: bool = False, team: "Team | None" = None) -> None:
        """`user` is what a refusal names. Only a formula that `grows` may get more constraints."""
        (signature := subject.signature).matrix.require_linear(user)
        self.subject, self.formula = subject, AssertionStack(frames=[first := Frame(size=subject.size)])
        self.solver, self.block_of, self.largest = Incremental(self.formula, team), dict[int, Block](), 0
        self.names, self.words = dict(signature.names), dict(signature.words)
        self.number_of = {label_of(name): number for number, name in self.names.items()}
        # For each frame, the blocks that its constraints' own quantifiers brought, with the names that those bind.
        self._quantifiers: dict[Frame, list[tuple[Block, list[str]]]] = {}
        # A circuit's gates are variables too. A model has none before its numbers are used.
        self._stated, self._awaits_gates = cast(Instance | None, None), True
        numbers = signature.numbers[: signature.visible_count]
        for player, variables in signature.blocks():
            if len(inputs := variables[np.isin(variables, numbers)]):
                self.add_block(player, inputs)
        if game := subject.game:
            first.constraints.append(Constraint(numbers.tolist(), game.matrix, list(game.levels)))
        else:
            self.number_gates()
        # The matrix keeps a choice in range wherever it matters to the truth. It can matter to a list all the same.
        layout = self.formula.layout()
        for name, kind in self.words.items():
            if kind.choices and (grows or layout[self.block_of[self.bits_of(name)[0]]] == 0):
                self._keep_in_range(name, first)

    def number_gates(self) -> None:
        """Before any number is given out or taken in, so that all are those of the formula's own `.clauses`."""
        if not self._awaits_gates:
            return
        self._awaits_gates, first = False, self.formula.frames[0]
        try:
            stated = self._stated = self.subject.as_stated(never_stop)
        except GaveUp:
            return
        if isinstance(netlist := stated.matrix, Cnf):
            first.clauses = formula_of(stated).clauses
            return
        count = stated.visible_count
        graph, inputs = Aig(np.zeros(count, np.int32)), variable_inputs(count)
        roots = np.append(np.int32(netlist.built_in(graph, inputs)), netlist.images_in(graph, inputs)[count:])
        first.constraints = first.constraints or [Constraint(stated.numbers[:count].tolist())]
        first.constraints[0].circuit, first.constraints[0].is_rewritten = (graph, roots), None
        self.formula.gates = dict.fromkeys(stated.numbers[count:].tolist())
        if not self.formula.blocks or self.formula.blocks[-1].player != EXISTS:
            self.add_block(EXISTS)
        self.bind(self.formula.blocks[-1], self.formula.gates)
        self.formula.blocks[-1].gate_count = len(self.formula.gates)
        self.solver.forget()

    def add_block(self, player: int, variables: Iterable[int] = ()) -> Block:
        self.bind(block := Block(player), variables)
        self.formula.blocks.append(block)
        return block

    def add_clauses(self, clauses: Iterable[Iterable[int]]) -> None:
        signed, starts = flat_clauses(clauses)
        self.number_gates()
        flat, frame = signed.tolist(), self.formula.frames[-1]
        self.bind(self.formula.free, sorted({abs(each) for each in flat if abs(each) not in self.block_of}))
        frame.clauses += [flat[begin:end] for begin, end in itertools.pairwise(starts.tolist())]
        frame.size += len(flat)

    def _keep_in_range(self, name: str, frame: Frame) -> None:
        """A player who takes a choice's spare value loses, for as long as the frame is there."""
        if (kind := self.words.get(name)) and 0 < len(kind.choices) < 1 << kind.width:
            bits = self.bits_of(name)
            is_universal = self.block_of[bits[0]].player == FORALL
            (frame.premises if is_universal else frame.constraints).append(constraint_below(bits, len(kind.choices)))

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

    def as_it_stands(self) -> Subject:
        formula, stated = self.formula, self._stated
        has_circuit = stated is None or not isinstance(stated.matrix, Cnf)
        has_grown = bool(formula.premises) or len(formula.constraints) > has_circuit
        if self._awaits_gates and not has_grown:
            return self.subject
        if has_grown or stated is None:
            run = Run(Options(rewriting=False))
            whole = run.finish(formula.restricted((), (), [], run))
        else:
            whole = stated.grown_to(formula.as_clauses(formula_of(stated).clauses if has_circuit else None))
        return replace(whole, names=dict(self.names), words=dict(self.words))

    def assignment(self, witness: list[int]) -> Values:
        return in_words({label_of(self.names.get(abs(move), abs(move))): move > 0 for move in witness}, self.words)

    def _number(self, label: Label) -> int | None:
        return self.number_of.get(label, label if isinstance(label, int) and label in self.block_of else None)

    def has(self, name: str) -> bool:
        return name in self.words or self._number(label_of(name)) is not None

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
            if number not in self.block_of or layout.get(self.block_of[number]) != 0:
                raise ValueError(f"variable {self.names.get(number, number)} is not in the outermost block")

    def projection(self, over: Iterable[Any] | None) -> list[int]:
        if over is None:
            return self.formula.outer_variables()
        numbers = sorted({number for key in keys_in(over) for number in self.bits_of(key)})
        self.check_outermost(numbers)
        for gate in self.formula.gates.keys() & numbers:
            raise ValueError(f"variable {gate} is a gate")
        return numbers

    def _new_variables(self, block: Block, name: str, kind: WordType | None) -> list[int]:
        """A bit that is called by a number gets that number."""
        self.number_gates()
        labels, own = bit_names(name, kind.width) if kind else [name], label_of(name)
        numbers = [own] if isinstance(own, int) and not kind else [self.largest + 1 + i for i in range(len(labels))]
        self.bind(block, numbers)
        if numbers != [own]:
            self.names |= zip(numbers, labels, strict=True)
            self.number_of |= zip(labels, numbers, strict=True)
        self.words |= {name: kind} if kind else {}
        self._keep_in_range(name, self.formula.frames[0 if block is self.formula.free else -1])
        return numbers

    def _unbind(self, block: Block, numbers: Iterable[int]) -> None:
        gone = set(numbers)
        block.variables = [each for each in block.variables if each not in gone]
        for number in gone:
            del self.block_of[number]
            self.number_of.pop(self.names.pop(number, ""), None)
        self.solver.forget()

    def pop(self) -> None:
        """The variables that the frame's own quantifiers bound go with it."""
        blocks = self.formula.blocks
        for block, names in reversed(self._quantifiers.pop(self.formula.frames.pop(), [])):
            self._unbind(block, [number for name in names for number in self.bits_of(name)])
            for name in names:
                self.words.pop(name, None)
            # A later block keeps its index.
            if block is blocks[-1] and not block.variables:
                blocks.pop()

    @contextlib.contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If what is inside fails, the free variables that it brought go again."""
        free, constraints = self.formula.free, self.formula.frames[0].constraints
        variable_count, constraint_count, word_count = len(free.variables), len(constraints), len(self.words)
        try:
            yield
        except BaseException:
            if new := free.variables[variable_count:]:
                self._unbind(free, new)
                self.words = dict(itertools.islice(self.words.items(), word_count))
                del constraints[constraint_count:]
            raise

    def _known_bits(self, name: str, kind: WordType | None) -> list[int] | None:
        """None if the name is new."""
        if isinstance(label_of(name), int) and not self.has(name):
            self.number_gates()
        numbers = [self._number(label_of(each)) for each in (bit_names(name, kind.width) if kind else [name])]
        is_other_bit = kind is not None and self._number(label_of(name)) is not None
        if self.words.get(name, kind) != kind or is_other_bit or (None in numbers and any(numbers)):
            raise ValueError(f"the name {name} is used for two variables: the formula has one of another kind")
        return [number for number in numbers if number] or None

    def add(self, nodes: Iterable["Node"]) -> None:
        """A new name becomes outermost existential. A constraint's own quantifiers become innermost blocks."""
        from ehsp.modelling.lowering import model_of

        models = [model_of(node, never_stop) for node in nodes]
        if any(model.states_dependencies for model in models):
            raise ValueError("a Solver puts a constraint under its own prefix, so it cannot take depends=")
        if any(len(model.free) < len(model.game.levels) for model in models):
            self.number_gates()
        with self.all_or_nothing():
            free = [self._free_bits(model) for model in models]
        frame = self.formula.frames[-1]
        for model, bits in zip(models, free, strict=True):
            bits |= self._bound_bits(model, frame)
            matrix, words = model.game.matrix, list(model.game.levels)
            frame.constraints.append(Constraint([number for each in words for number in bits[each]], matrix, words))
            frame.size += frame.constraints[-1].size

    def _free_bits(self, model: "Model") -> dict["Term", list[int]]:
        named = {each: (model.names[each], model.types[each]) for each in model.game.levels if each in model.free}
        return {
            each: self._known_bits(name, kind) or self._new_variables(self.formula.free, name, kind)
            for each, (name, kind) in named.items()
        }

    def _bound_bits(self, model: "Model", frame: Frame) -> dict["Term", list[int]]:
        levels, bits = model.game.levels, {}
        bound = sorted((each for each in levels if each not in model.free), key=levels.__getitem__)
        for level, variables in itertools.groupby(bound, levels.__getitem__):
            block, names = self.add_block(level % 2), list[str]()
            self._quantifiers.setdefault(frame, []).append((block, names))
            for each in variables:
                names.append(self._unused(model.names[each]))
                bits[each] = self._new_variables(block, names[-1], model.types[each])
        return bits

    @contextlib.contextmanager
    def supposing(self, models: list[tuple["Model", bool]]) -> Iterator[list[Constraint]]:
        """With these for a while, each a constraint or a negated premise. Gives what each has become.

        Their quantifiers have nothing to do with each other, so they share blocks.
        """
        if not models:
            yield []
            return
        formula, frame, count, made = self.formula, Frame(), len(self.formula.blocks), list[Constraint]()
        # Only the solver sees these numbers.
        blocks, numbers = defaultdict[int, list[int]](list), itertools.count(self.largest + 1)
        # Without variables, the outermost player must still be the existential.
        blocks[EXISTS] += [] if formula.layout() else [next(numbers)]
        for model, is_premise in models:
            bits, matrix = self._free_bits(model), model.game.matrix
            for each, level in model.game.levels.items():
                if each not in bits:
                    bits[each] = list(itertools.islice(numbers, each.width))
                    blocks[level] += bits[each]
            constraint = Constraint(
                [*itertools.chain(*bits.values())], Terms().inverted(matrix) if is_premise else matrix, list(bits)
            )
            (frame.premises if is_premise else frame.constraints).append(constraint)
            made.append(constraint)
        formula.frames.append(frame)
        formula.blocks += [Block(level % 2, blocks[level]) for level in sorted(blocks) if blocks[level]]
        self.solver.forget()
        self.solver.is_supposing = True
        try:
            yield made
        finally:
            formula.frames.pop()
            del formula.blocks[count:]
            self.solver.is_supposing = False
            self.solver.forget()

    def admit_all(self, model: "Model") -> bool:
        """The free variables of an assumption. Tells whether any is of an inner block."""
        if model.states_dependencies:
            raise ValueError("a Solver puts an assumption under its own prefix, so it cannot take depends=")
        for each in (each for each in model.game.levels if each in model.free):
            self.admit(model.names[each], model.types[each])
        layout = self.formula.layout()
        return any(layout.get(self.block_of[own[0]]) != 0 for own in self._free_bits(model).values())

    def admit(self, name: str, kind: WordType | None) -> None:
        """For an assumption. A new name becomes outermost existential, which only that player's move can restrict."""
        if self._known_bits(name, kind) is None:
            if self.formula.outer_player != EXISTS:
                raise ValueError(f"{name} is not a variable of the formula, whose outermost block is universal")
            self._new_variables(self.formula.free, name, kind)

    def _unused(self, name: str) -> str:
        names: Iterator[str] = itertools.chain([name], (f"{name}_{suffix}" for suffix in itertools.count(2)))
        return next(each for each in names if not self.has(each))

    def outer_constraint(self, node: "Node", poll: Callable[[], None]) -> Constraint:
        """For a cost."""
        from ehsp.modelling.lowering import model_of

        model = model_of(node, poll)
        if len(model.free) < len(model.game.levels):
            raise ValueError(f"a cost has no quantifier, unlike {node}")
        return self.constraint_over(model, model.game.matrix, list(model.game.levels))

    def constraint_over(self, model: "Model", term: "Term", words: list["Term"]) -> Constraint:
        numbers = []
        for each in words:
            if (bits := self._known_bits(model.names[each], model.types[each])) is None:
                raise ValueError(f"{model.names[each]} is not a variable of the formula")
            numbers += bits
        self.check_outermost(numbers)
        return Constraint(numbers, term, words)
