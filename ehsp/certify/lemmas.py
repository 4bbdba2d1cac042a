"""Prove that a hint's goal always holds, one lemma at a time. A wrong hint makes this fail, and nothing else.

The solver assumes that the goal is false, and shows of each condition in turn that it is then false too. Until its turn
a condition is withheld: neither it nor a gate that reads it is defined. That only adds models, and it keeps the rules
that are still to come out of the solver. A rule whose condition is known to be false leaves no gate behind.
"""

from collections.abc import Collection

import numpy as np

from ehsp.base import tunables
from ehsp.certify import LEMMA_STAGE
from ehsp.kernels import I8, I32, State, entry, grown, kernel
from ehsp.kernels.containers import Stack, pop, push
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, Hint, variable_inputs
from ehsp.sat.cadical import UNSATISFIABLE, Cadical, Handle, add_range, dimacs, solve_within

TICKS_PER_LEMMA, LEMMAS_PER_SLICE, EASY_CONFLICTS = 20_000, 32, 100
# With few rules, each is large. The goal under one shows by its very gates that the rule does its job.
MOST_SUBSTITUTED_RULES, MOST_NEW_GATES = 300, 2000
PLAIN, WITHHELD, IS_FALSE, IS_TRUE, FREE = range(5)
CONJUNCTION, READ, MOVE = 1, 2, 4
NONE = np.zeros(0, np.int32)
PER_NODE = ("variable", "state", "lemmas_left", "seen", "waiting", "next_waiting")


class Prover(State):
    graph: Aig
    variable: I32  # the DIMACS literal of each node that the solver knows, or 0
    count: int
    state: I8
    lemmas_left: I32  # from a withheld node's turn on
    seen: I32  # the last lemma whose conjuncts each node was among
    lemma: int
    waiting: I32  # for a withheld node, the first gate that waits for it
    next_waiting: I32
    pending: Stack
    literals: Stack
    ends: Stack
    assumed: Stack

    def __init__(self, graph: Aig, withheld: I32 = NONE, free: I32 = NONE) -> None:
        self.graph, self.solver, self.state = graph, Cadical(incremental=True), np.zeros(0, np.int8)
        self.pending, self.literals, self.ends, self.assumed = (Stack() for _ in range(4))
        self.variable, self.lemmas_left, self.seen, self.waiting, self.next_waiting = np.zeros((5, 0), np.int32)
        self._fit()
        self.state[free >> 1] = FREE
        self.state[withheld >> 1] = WITHHELD
        self.lemmas_left[withheld[::-1] >> 1] = np.arange(1, len(withheld) + 1)

    def _fit(self) -> None:
        self.literals.top = self.ends.top = 0
        if len(self.variable) < (nodes := len(self.graph.left)):
            for name in PER_NODE:
                setattr(self, name, grown(getattr(self, name), nodes))
            for stack, size in ((self.pending, 1), (self.literals, 10), (self.ends, 4), (self.assumed, 2)):
                stack.reserve(size * nodes + 2)

    def assume(self, literal: int) -> Work[I32]:
        """DIMACS literals that hold when it does: its own, and those of its conjuncts if it was withheld."""
        self._fit()
        _assume(self, literal)
        yield from self.solver.add_clauses(self.literals.contents(), self.ends.contents())
        return self.assumed.contents().copy()

    def refute(self, literal: int, assumed: I32) -> Work[None]:
        """Take it as false from now on."""
        self._fit()
        _refute(self, literal, assumed, len(assumed))
        return self.solver.add_clauses(self.literals.contents(), self.ends.contents())

    def prove_easy_ones(self, conditions: I32, is_due: I8, first: int) -> tuple[int, I32 | None]:
        """Prove and refute some from this place on. Returns the next place, and what it assumes if that is hard."""
        self._fit()
        place = _prove_easy_ones(self, self.solver.handle, conditions, is_due, first)
        return place, self.assumed.contents().copy() if self.assumed.top else None


def withheld_conditions(graph: Aig, hint: Hint) -> I32:
    """Those that only the rules read, and the conjunctions of other conditions."""
    if not len(hint.moves):
        return NONE
    roles = np.zeros(graph.count, np.int8)
    roles[hint.conditions >> 1] = CONJUNCTION
    roles[hint.goal >> 1] = READ
    roles[hint.moves >> 1] |= MOVE
    _spread_roles(graph, roles)
    conditions: I32 = hint.conditions[roles[hint.conditions >> 1] & READ == 0]
    return conditions[conditions > TRUE]


def _goal_under(graph: Aig, hint: Hint, place: int) -> int:
    """Where this is the first condition that holds. FALSE if that takes many new gates."""
    before, known = graph.count, hint.conditions[: place + 1]
    goal = int(graph.substitute(hint.goal, known, known & 1 ^ (np.arange(place + 1) == place))[0])
    return goal if graph.count - before <= MOST_NEW_GATES else FALSE


def _is_possible(prover: Prover, hint: Hint, place: int) -> Work[bool]:
    """Whether the goal can fail with this as the first condition that holds, or with none if it is past the last."""
    literals = np.concatenate([hint.goal ^ 1, hint.conditions[:place] ^ 1, hint.conditions[place : place + 1]])
    return (yield from prover.solver.solve((yield from prover.assume(prover.graph.all_of(literals)))))


def _proves_lemma(prover: Prover, plain: Prover, hint: Hint, place: int, assumed: I32, run: Run) -> Work[bool]:
    """Whether the goal holds where this is the first condition that does. `assumed` makes it true for `prover`."""
    if len(hint.moves) and len(hint.conditions) <= MOST_SUBSTITUTED_RULES:
        goal = _goal_under(prover.graph, hint, place)
    else:
        goal = FALSE
    if goal == hint.conditions[place]:
        return True
    if goal != FALSE:
        goal_fails = yield from prover.assume(goal ^ 1)
        assumed = np.append(goal_fails, assumed)
    return (yield from _rules_out(prover, plain, hint, place, assumed, run))


def _rules_out(prover: Prover, plain: Prover, hint: Hint, place: int, assumed: I32, run: Run) -> Work[bool]:
    """Withheld gates can give `prover` a model that is none, so `plain`, which hides nothing, has the last word."""
    is_possible = yield from within(tunables.EASY_LEMMA_TICKS, prover.solver.solve(assumed))
    if is_possible is None:
        tasks = [Task(prover.solver.solve(assumed)), Task(_is_possible_afresh(prover.graph, hint, place))]
        is_possible = yield from race(tasks, run)
    return not is_possible or not (yield from _is_possible(plain, hint, place))


def _is_possible_afresh(graph: Aig, hint: Hint, place: int) -> Work[bool]:
    """On a solver for this lemma alone, which may merge equal gates."""
    literals = np.concatenate([hint.goal ^ 1, hint.conditions[:place] ^ 1, hint.conditions[place : place + 1]])
    nodes = graph.cone(literals)
    inputs = 2 * nodes[(graph.left[nodes] == INPUT) & (nodes > 0)]
    own = Aig(np.zeros(len(inputs), np.int32))
    literals = graph.substitute(literals, inputs, variable_inputs(len(inputs)), into=own)
    solver, (defining, ends) = Cadical(newest=True, lucky=False), own.definitions()
    yield from solver.add_clauses(dimacs(literals), np.arange(1, len(literals) + 1))
    yield from solver.add_clauses(dimacs(defining), ends)
    return (yield from solver.solve())


def proves_goal(graph: Aig, hint: Hint, run: Run, own: slice, proved: Collection[int], share: int) -> Work[bool]:
    """There is a lemma for each condition, and a last one: that the goal holds where no condition does.

    Only the `own` lemmas are proved here. The others are taken from the jobs that own them, or follow from a literal
    that is `proved` already. Each is a `share` of the check, in millionths.
    """
    prover, plain = Prover(graph, withheld_conditions(graph, hint), hint.free), Prover(graph)
    goal_fails = yield from prover.assume(int(hint.goal[0]) ^ 1)
    prover.solver.add_clause(goal_fails[:1].tolist())
    last, place = len(hint.conditions), 0
    is_due = np.zeros(last + 1, np.int8)
    is_due[own] = 1
    is_due[:last][np.isin(hint.conditions ^ 1, list(proved))] = 0
    while place < last:
        first = place
        assumed: I32 | None
        if len(hint.moves) and last <= MOST_SUBSTITUTED_RULES:
            assumed = yield from prover.assume(int(hint.conditions[place]))
        else:
            place, assumed = prover.prove_easy_ones(hint.conditions, is_due, place)
        if assumed is not None:
            if is_due[place] and not (yield from _proves_lemma(prover, plain, hint, place, assumed, run)):
                return False
            yield from prover.refute(int(hint.conditions[place]), assumed)
            place += 1
        count = int(is_due[first:place].sum())
        run.counts.update(checked_parts=count, checked_millionths=count * share)
        yield graph.spent() + prover.solver.spent() + TICKS_PER_LEMMA
    return not is_due[last] or (yield from _rules_out(prover, plain, hint, last, NONE, run))


@kernel
def _hand_over(p: Prover, h: Handle) -> None:
    for clause in range(p.ends.top):
        add_range(h, p.literals.items, p.ends.items[clause - 1] if clause else 0, p.ends.items[clause])
    p.literals.top = p.ends.top = 0


@entry(LEMMA_STAGE)
def _prove_easy_ones(p: Prover, h: Handle, conditions: I32, is_due: I8, first: int) -> int:
    """Returns the next place. If that lemma is not easy, it has been assumed, and otherwise nothing is."""
    for place in range(first, min(len(conditions), first + LEMMAS_PER_SLICE)):
        _assume(p, conditions[place])
        _hand_over(p, h)
        if is_due[place] and solve_within(h, p.assumed.items, p.assumed.top, EASY_CONFLICTS) != UNSATISFIABLE:
            return place
        _refute(p, conditions[place], p.assumed.items, p.assumed.top)
        _hand_over(p, h)
    p.assumed.top = 0
    return min(len(conditions), first + LEMMAS_PER_SLICE)


@entry(LEMMA_STAGE)
def _spread_roles(g: Aig, roles: I8) -> None:
    for node in range(len(roles) - 1, 0, -1):
        for side in range(2 * (g.left[node] != INPUT and 0 < roles[node] < MOVE)):
            child = g.right[node] if side else g.left[node]
            roles[child >> 1] |= READ if child & 1 else roles[node]


@kernel
def _signed(p: Prover, literal: int) -> int:
    node = literal >> 1
    if not p.variable[node]:
        p.count += 1
        p.variable[node] = p.count
        push(p.pending, node)
    return int(-p.variable[node] if literal & 1 else p.variable[node])


@kernel
def _end_clause(p: Prover, first: int, last: int) -> None:
    push(p.literals, first)
    push(p.literals, last)
    push(p.ends, p.literals.top)


@kernel
def _equate(p: Prover, own: int, literal: int) -> None:
    if p.variable[literal >> 1]:
        _end_clause(p, -own, _signed(p, literal))
        _end_clause(p, own, -_signed(p, literal))
    else:
        p.variable[literal >> 1] = -own if literal & 1 else own
        push(p.pending, literal >> 1)


@kernel
def _define(p: Prover, gate: int) -> None:
    own, left, right = p.variable[gate], p.graph.left[gate], p.graph.right[gate]
    for side in range(2):
        child = right if side else left
        if p.state[child >> 1] == IS_FALSE + (child & 1):
            _end_clause(p, -own, -own)
            return
        if p.state[child >> 1] == IS_TRUE - (child & 1):
            _equate(p, own, left ^ right ^ child)
            return
    is_left = p.state[left >> 1] == WITHHELD and p.lemmas_left[left >> 1] > p.lemmas_left[right >> 1]
    awaited = left >> 1 if is_left else right >> 1
    if p.state[awaited] == WITHHELD:
        p.next_waiting[gate], p.waiting[awaited] = p.waiting[awaited], gate
    else:
        _write_gate(p, gate)


@kernel
def _write_gate(p: Prover, gate: int) -> None:
    own, left, right = p.variable[gate], _signed(p, p.graph.left[gate]), _signed(p, p.graph.right[gate])
    _end_clause(p, -own, left)
    _end_clause(p, -own, right)
    push(p.literals, own)
    _end_clause(p, -left, -right)


@kernel
def _define_pending(p: Prover) -> None:
    while p.pending.top:
        node = pop(p.pending)
        if node == 0:
            _end_clause(p, -p.variable[0], -p.variable[0])
        elif p.graph.left[node] != INPUT and p.state[node] == PLAIN:
            _define(p, node)


@kernel
def _gather_conjuncts(p: Prover, gate: int) -> None:
    """Down to the gates that the solver knows or that are read negated."""
    g, index = p.graph, p.assumed.top
    p.lemma += 1
    push(p.assumed, g.left[gate])
    push(p.assumed, g.right[gate])
    while index < p.assumed.top:
        node = p.assumed.items[index] >> 1
        if p.assumed.items[index] & 1 or g.left[node] == INPUT or (p.variable[node] and p.state[node] != WITHHELD):
            index += 1
        elif p.seen[node] == p.lemma:
            p.assumed.items[index] = p.assumed.items[p.assumed.top - 1]
            pop(p.assumed)
        else:
            p.seen[node], p.assumed.items[index] = p.lemma, g.left[node]
            push(p.assumed, g.right[node])


@entry(LEMMA_STAGE)
def _assume(p: Prover, literal: int) -> None:
    g, node, p.assumed.top = p.graph, literal >> 1, 0
    push(p.assumed, literal)
    if p.state[node] == WITHHELD and g.left[node] != INPUT and literal & 1:
        _signed(p, literal)
        _write_gate(p, node)
    elif p.state[node] == WITHHELD and g.left[node] != INPUT:
        _gather_conjuncts(p, node)
    for index in range(p.assumed.top):
        p.assumed.items[index] = _signed(p, p.assumed.items[index])
    gate = p.waiting[node]
    while gate:
        if g.left[gate] == literal or g.right[gate] == literal:
            _write_gate(p, gate)
        else:
            _end_clause(p, -p.variable[gate], -p.assumed.items[0])
        gate = p.next_waiting[gate]
    _define_pending(p)


@entry(LEMMA_STAGE)
def _refute(p: Prover, literal: int, assumed: I32, count: int) -> None:
    node = literal >> 1
    _end_clause(p, -assumed[0], -assumed[0])
    for index in range(2, count):
        push(p.literals, -assumed[index])
    if count > 1:
        _end_clause(p, -assumed[1], -assumed[1])
    if p.state[node] == WITHHELD:
        p.state[node] = IS_FALSE + (literal & 1)
    while p.waiting[node]:
        push(p.pending, p.waiting[node])
        p.waiting[node] = p.next_waiting[p.waiting[node]]
    _define_pending(p)
