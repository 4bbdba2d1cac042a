"""A formula that changes between solves, and the matrix that it is just now."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import EXISTS, Cnf, starts_of
from ehsp.logic.instance import Instance, integers
from ehsp.logic.netlist import netlist_of
from ehsp.queries.constraints import Constraint

Clauses = list[list[int]]


@dataclass(eq=False)
class Frame:
    """The matrix need only hold where all `premises` do: those are the ranges of universal variables."""

    clauses: Clauses = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    premises: list[Constraint] = field(default_factory=list)
    size: int = 0  # about as many literals as it has


@dataclass(eq=False)
class Block:
    player: int
    variables: list[int] = field(default_factory=list)
    gate_count: int = 0  # of those

    @property
    def has_moves(self) -> bool:
        return len(self.variables) > self.gate_count


@dataclass(eq=False)
class AssertionStack:
    """The caller appends to `blocks` and `frames`, and to what they hold, and may pop a frame.

    If it began as a circuit, that is its first constraint. The further roots of that define the variables in `gates`.
    """

    free: Block = field(default_factory=lambda: Block(EXISTS))
    blocks: list[Block] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=lambda: [Frame()])
    gates: dict[int, None] = field(default_factory=dict)

    def layout(self) -> dict[Block, int]:
        """The place in the prefix of each block that has moves. Neighbours of one player have the same."""
        used = (block for block in (self.free, *self.blocks) if block.has_moves)
        groups = itertools.groupby(used, lambda block: block.player)
        return {block: place for place, (_, group) in enumerate(groups) for block in group}

    @property
    def outer_player(self) -> int:
        return next((block.player for block in (self.free, *self.blocks) if block.has_moves), EXISTS)

    @property
    def constraints(self) -> list[Constraint]:
        return [constraint for frame in self.frames for constraint in frame.constraints]

    @property
    def premises(self) -> list[Constraint]:
        return [constraint for frame in self.frames for constraint in frame.premises]

    @property
    def size(self) -> int:
        return sum(frame.size for frame in self.frames)

    def inputs_among(self, variables: list[int]) -> list[int]:
        return [each for each in variables if each not in self.gates] if self.gates else variables

    def outer_variables(self) -> list[int]:
        outer = (block for block, place in self.layout().items() if place == 0)
        return sorted(self.inputs_among([each for block in outer for each in block.variables]))

    def as_clauses(self, first: Clauses | None = None) -> Instance:
        """The `first` clauses and those of the frames, and no constraint."""
        return self._with_prefix([*(first or []), *self.clauses])

    @property
    def clauses(self) -> Clauses:
        return [clause for frame in self.frames for clause in frame.clauses]

    def first_frame(self) -> Instance:
        """The clauses that no pop can take away."""
        return self._with_prefix(self.frames[0].clauses)

    def _with_prefix(self, clauses: Clauses) -> Instance:
        blocks = [(block.player, integers(block.variables, "variables")) for block in (self.free, *self.blocks)]
        starts = starts_of(np.fromiter(map(len, clauses), np.int64, len(clauses)))
        return Instance.from_arrays(blocks, integers(itertools.chain.from_iterable(clauses), "literals"), starts)

    def prefix(self) -> Instance:
        """Without the gates, and with no clauses."""
        blocks = [(block.player, self.inputs_among(block.variables)) for block in (self.free, *self.blocks)]
        no_clauses = np.zeros(0, np.int32), np.zeros(1, np.int64)
        return Instance.from_arrays([(player, integers(own, "variables")) for player, own in blocks], *no_clauses)

    def blast(self, run: Run) -> Work[None]:
        """Raises GaveUp if a circuit would be too large."""
        for constraint in (*self.constraints, *self.premises):
            yield from constraint.blast(run)

    def in_graph(self, run: Run, moves: Sequence[int] = ()) -> Work[tuple[Instance, Aig, int, dict[int, int]]]:
        """The prefix, a graph over its variables, the matrix under these moves, and the literal of each variable."""
        yield from self.blast(run)
        prefix = self.prefix()
        graph, literal_of = Aig(prefix.matrix.level), _inputs_of(prefix)
        literal_of |= {abs(move): int(move > 0) for move in moves}
        conjuncts = []
        for constraint in self.constraints:
            root, *images = constraint.built_in(graph, literal_of).tolist()
            literal_of |= zip(self.gates, images, strict=False)
            conjuncts.append(root)
        conjuncts += _clause_literals(graph, self.clauses, literal_of)
        cases = [_allowed(graph, self.premises, [], literal_of) ^ 1, graph.all_of(np.array(conjuncts, np.int32))]
        return prefix, graph, graph.any_of(np.array(cases, np.int32)), literal_of

    def restricted(
        self, moves: Sequence[int], limits: Sequence[Constraint], excluded: Clauses, run: Run
    ) -> Work[Instance]:
        """With these outermost moves, whose player loses unless every limit holds and no excluded cube."""
        for limit in limits:
            yield from limit.blast(run)
        if not (self.constraints or self.premises):
            whole = self.as_clauses()
            cnf = _with_restriction(whole, limits, excluded, self.outer_player) if limits or excluded else whole.cnf
            gate_count = cnf.variable_count - len(whole.numbers)
            return replace(whole, matrix=cnf.with_values(whole.outer_literals(moves)), gate_count=gate_count)
        prefix, graph, matrix, literal_of = yield from self.in_graph(run, moves)
        goal = np.array([matrix ^ self.outer_player, _allowed(graph, limits, excluded, literal_of)], np.int32)
        netlist = netlist_of(graph, graph.all_of(goal) ^ self.outer_player, prefix.matrix.level)
        gates = prefix.numbers.max(initial=0) + 1 + np.arange(len(netlist.is_choice))
        numbers, header = np.append(prefix.numbers, gates).astype(np.int32), (len(prefix.numbers), len(gates))
        return Instance(netlist, numbers, header, gate_count=len(gates), defining_clauses=netlist.clause_count - 1)


def _inputs_of(instance: Instance) -> dict[int, int]:
    return dict(zip(instance.numbers.tolist(), variable_inputs(len(instance.numbers)).tolist(), strict=True))


def _clause_literals(graph: Aig, clauses: Clauses, literal_of: dict[int, int]) -> list[int]:
    flat = np.array([literal_of[abs(each)] ^ (each < 0) for clause in clauses for each in clause], np.int32)
    literals: list[int] = graph.clause_literals(starts_of(np.array(list(map(len, clauses)), np.int64)), flat).tolist()
    return literals


def _allowed(graph: Aig, constraints: Sequence[Constraint], excluded: Clauses, literal_of: dict[int, int]) -> int:
    conjuncts = [int(constraint.built_in(graph, literal_of)[0]) for constraint in constraints]
    conjuncts += _clause_literals(graph, [[-move for move in cube] for cube in excluded], literal_of)
    return graph.all_of(np.array(conjuncts, np.int32))


def _with_restriction(whole: Instance, constraints: Sequence[Constraint], excluded: Clauses, player: int) -> Cnf:
    """The restriction's gates become innermost variables. Where it fails, it is false, or else excuses every clause."""
    cnf, graph = whole.cnf, Aig(whole.cnf.level)
    netlist = netlist_of(graph, _allowed(graph, constraints, excluded, _inputs_of(whole)), cnf.level)
    own = netlist.clauses
    if player == EXISTS:
        return Cnf(own.level, np.append(cnf.starts[:-1], cnf.size + own.starts), np.append(cnf.literals, own.literals))
    excused = np.insert(cnf.literals, cnf.starts[1:], netlist.output ^ 1)
    starts = cnf.starts + np.arange(len(cnf.starts))
    return Cnf(own.level, np.append(starts[:-1], starts[-1] + own.starts[:-1]), np.append(excused, own.literals[:-1]))
