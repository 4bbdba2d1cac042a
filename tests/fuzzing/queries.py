"""The tester of all queries: each is drawn on each kind of input, and compared with one truth table.

A new query joins `QUERIES`, and a new sort or format `claims.py`.
"""

import io
import itertools
import random
import traceback
from unittest import mock

import pytest

import ehsp
from ehsp.base import tunables
from ehsp.base.options import TECHNIQUES
from ehsp.cli.smt_session import Session, Settings
from ehsp.kernels.clock import counting_ticks
from fuzzing.campaign import reread, scratch_file
from fuzzing.claims import KINDS, Term, draw_claim, entry, filled, outermost, plays, winning_moves
from fuzzing.expressions import SECONDS, as_expressions, eliminate, evaluate
from fuzzing.own import despite_refusals, draw_own
from fuzzing.proofs import spoilt_optimum, spoilt_terms
from fuzzing.reasons import cores, explain, objectives
from fuzzing.scripts import replies_to, smt_reasons

MOST_LISTED = 100
# Commands that are refused, each for another cause. They stand for a question that we cannot know.
REFUSED = (
    "(assert (frobnicate {}))",
    "(assert (and {} undeclared))",
    "(assert (and {} #b1))",
    "(assert (and {} (> 2 1)))",
    "(assert {} false)",
    "(assert (and {} (= (_ bv0 70000) (_ bv1 70000))))",
)


def moves_of(variables, assignment):
    assert assignment.keys() == {each.label for each in variables}, f"{assignment} is not the outermost block"
    return tuple(assignment[each.label] for each in variables)


def projected(wins, outer, over):
    return {tuple(move[outer.index(each)] for each in over) for move in wins}


def some_of(rng, variables):
    return rng.sample(variables, rng.randint(0, len(variables)))


def few_enough(rng, wins, outer):
    """Variables to project on, or None for all. A fresh solve finds one move at a time, so it must not list many."""
    over = some_of(rng, outer) if rng.random() < 0.5 else None
    while len(projected(wins, outer, outer if over is None else over)) > MOST_LISTED:
        over = (outer if over is None else over)[1:]
    return over


def labels(variables):
    return None if variables is None else [each.label for each in variables]


def assert_decided(result, prefix, wins):
    player, outer = outermost(prefix)
    assert result.truth == (bool(wins) == (player == "e")), f"wrong answer: {result.truth}"
    assert moves_of(outer, result.assignment) in wins if wins else result.assignment is None, "wrong witness"


def assert_wins_every_play(claim, strategy):
    opponents = [each for player, block in claim.prefix if (player == "e") != strategy.truth for each in block]
    winners = [each for each in claim.variables if each not in opponents]
    for play in claim.rng.sample(every := plays(opponents), min(len(every), 20)):
        replies = strategy.evaluate({each.label: value for each, value in play.items()})
        whole = play | {each: replies[each.label] for each in winners}
        assert entry(claim.matrix.table, whole) == strategy.truth, f"the strategy loses: {replies}"


def solve(claim, options):
    result = ehsp.solve(claim.formula, timeout=SECONDS, **options)
    if claim.depends:
        assert result.truth == claim.truth(), f"wrong answer: {result.truth}"
    else:
        assert_decided(result, claim.prefix, winning_moves(claim.prefix, claim.matrix.table))


def certificate(claim, options):
    result = ehsp.solve(claim.formula, timeout=SECONDS, certificate=True, **options)
    assert result.truth == claim.truth(), f"wrong answer: {result.truth}"
    ehsp.check(claim.formula, result.strategy or result.refutation, timeout=SECONDS)
    if result.truth or not claim.depends:
        assert_wins_every_play(claim, result.strategy)
        suffix = claim.rng.choice(["qdimacs", "qcir"] + ["aag", "smt2"] * (not claim.depends))
        copy = reread(claim.formula, suffix)
        assert ehsp.solve(copy, timeout=SECONDS).truth == result.truth, f"{suffix} has another answer"
        if claim.kind != "clauses":
            ehsp.check(copy, result.strategy, timeout=SECONDS)


def own_functions(claim, options):
    """A solve with a random heuristic and a random rule."""
    options = draw_own(claim.rng, options)
    result = despite_refusals(lambda: ehsp.solve(claim.formula, timeout=SECONDS, certificate=True, **options), options)
    assert_decided(result, claim.prefix, winning_moves(claim.prefix, claim.matrix.table))
    ehsp.check(claim.formula, result.strategy, timeout=SECONDS)
    assert_wins_every_play(claim, result.strategy)


def simplify(claim, _options):
    """With any rules, some outermost variables kept, and perhaps limits. Then all is carried back."""
    if claim.depends:
        assert ehsp.solve(ehsp.simplify(claim.formula, ticks=claim.rng.randrange(10**5)).formula).truth == claim.truth()
        return
    rng, outer, wins = claim.rng, outermost(claim.prefix)[1], winning_moves(claim.prefix, claim.matrix.table)
    kept, growth = some_of(rng, outer)[:2] * (rng.random() < 0.5), rng.choice((None, None, 1, 1.5))
    rules = rng.sample(TECHNIQUES, rng.choice((1, 2, 3, 6, len(TECHNIQUES))))
    options = {"rules": rules} if rng.random() < 0.4 else {name: name in rules for name in TECHNIQUES}
    ticks = rng.choice((None, int(10 ** rng.uniform(3.5, 6))))
    simpler = ehsp.simplify(claim.formula, keep=labels(kept), growth=growth, ticks=ticks, **options)
    result = ehsp.solve(simpler.formula, certificate=True, timeout=SECONDS)
    assert result.truth == claim.truth() and simpler.truth in (None, result.truth), f"wrong answer with {options}"
    if growth and simpler.truth is None and claim.kind == "clauses":
        before, after = (sum(map(len, each.clauses)) for each in (claim.formula, simpler.formula))
        assert after <= growth * before, f"too large with {options}"
    assert_wins_every_play(claim, simpler.extend_strategy(result.strategy, timeout=SECONDS))
    assignment = simpler.assignment(result.witness, truth=result.truth, timeout=SECONDS)
    assert moves_of(outer, assignment) in wins if wins else assignment is None, f"wrong witness with {options}"
    if claim.kind == "clauses" and kept and simpler.truth is None:
        listed = ehsp.Solver(simpler.formula).assignments(over=labels(kept), timeout=SECONDS)
        assert {moves_of(kept, each) for each in listed} == projected(wins, outer, kept), f"kept wrongly by {options}"


def assert_lists(solver, prefix, wins, rng, assumptions=()):
    outer = outermost(prefix)[1]
    over = few_enough(rng, wins, outer)
    listed = solver.assignments(assumptions, timeout=SECONDS, over=labels(over))
    over = outer if over is None else over
    assert sorted(moves_of(over, each) for each in listed) == sorted(projected(wins, outer, over)), "wrong list"


def listing(claim, options):
    solver = ehsp.Solver(claim.formula, **options)
    assert_lists(solver, claim.prefix, winning_moves(claim.prefix, claim.matrix.table), claim.rng)


def count(claim, options):
    """Each of the two ways of counting runs alone."""
    outer, wins = outermost(claim.prefix)[1], winning_moves(claim.prefix, claim.matrix.table)
    few = [few_enough(claim.rng, wins, outer) for _ in range(2)]
    for only, projections in (("cofactor-counting", [None, some_of(claim.rng, outer)]), ("cube-counting", few)):
        for over in projections:
            found = ehsp.count(claim.formula, over=labels(over), only=only, timeout=SECONDS, **options)
            expected = len(projected(wins, outer, outer if over is None else over))
            assert found == expected, f"wrong count over {labels(over)}: {found} for {expected}"


def draw_cost(claim, outer):
    rng, numbers = claim.rng, [each for each in outer if each.sort != "choice"]
    if rng.random() < 0.3:
        weights = {each: rng.choice((0, 1, 5, -3)) for each in some_of(rng, numbers)}
        table = sum((weight * each.term.table for each, weight in weights.items()), filled(0))
        return Term({each.label: weight for each, weight in weights.items()}, table)
    return claim.drawer.sum(outer) if outer and rng.random() < 0.5 else claim.drawer.word(outer, 1)


def optimise(claim, options):
    outer, (find, best) = outermost(claim.prefix)[1], claim.rng.choice([(ehsp.minimize, min), (ehsp.maximize, max)])
    cost = draw_cost(claim, outer)
    found = find(claim.formula, cost.expression, timeout=SECONDS, certificate=claim.rng.random() < 0.3, **options)
    wins = winning_moves(claim.prefix, claim.matrix.table)
    costs = {move: entry(cost.table, dict(zip(outer, move, strict=True))) for move in wins}
    assert_decided(found, claim.prefix, wins)
    assert found.value == found.bound == best(costs.values(), default=None), f"wrong optimum: {found.value}"
    assert found.optimal == bool(wins) and (not wins or costs[moves_of(outer, found.assignment)] == found.value)
    if found.strategy:
        ehsp.check(claim.formula, found.strategy, timeout=SECONDS)
        assert_wins_every_play(claim, found.strategy)


def synthesise(claim, options):
    strategy = ehsp.synthesize(claim.formula, timeout=SECONDS, **options)
    (_, inputs), (_, outputs) = claim.prefix
    assert strategy.truth == claim.truth(), f"wrong answer: {strategy.truth}"
    ehsp.check(claim.formula, strategy, timeout=SECONDS)
    unrealizable = winning_moves(claim.prefix, claim.matrix.table)
    for play in claim.rng.sample(every := plays(inputs), min(len(every), 20)):
        replies = strategy.evaluate({each.label: value for each, value in play.items()})
        is_met = entry(claim.matrix.table, play | {each: replies[each.label] for each in outputs})
        assert is_met == replies["realizable"] == (tuple(play.values()) not in unrealizable), f"wrong reply: {replies}"


class Calls:
    """Makes random calls to a Solver, and keeps its own record of the formula."""

    def __init__(self, claim, options):
        self.claim, self.rng, self.drawer = claim, claim.rng, claim.drawer
        self.solver, self.free = ehsp.Solver(claim.formula, **options), []
        # Each frame has its terms, and the blocks that their own quantifiers brought.
        self.frames = [([claim.matrix], [])]

    @property
    def prefix(self):
        return [("e", self.free), *self.claim.prefix, *(block for _, blocks in self.frames for block in blocks)]

    def wins(self, allowed=True):
        table = self.drawer.all_of([term for terms, _ in self.frames for term in terms]).table
        return winning_moves(self.prefix, table, allowed)

    def _scope(self, variables, may_be_new):
        """Some of the variables, and perhaps a new one."""
        new = [self.drawer.variable()] if may_be_new and self.drawer.has_room() and self.rng.random() < 0.2 else []
        return self.rng.sample(variables, min(len(variables), 3)) + new, new

    def push(self):
        self.solver.push()
        self.frames.append(([], []))

    def pop(self):
        if len(self.frames) > 1:
            self.solver.pop()
            self.frames.pop()

    def add(self):
        scope, new = self._scope([each for _, block in self.prefix for each in block], may_be_new=True)
        terms, blocks = self.frames[-1]
        if self.claim.kind == "clauses" and self.rng.random() < 0.7:
            literals, term = self.drawer.clause(scope)
            self.solver.add_clause(literals)
        elif new and self.rng.random() < 0.5:
            term, player = self.drawer.condition(scope), self.rng.choice("ea")
            self.solver.add(self.drawer.quantified(player, new, term).expression)
            blocks.append((player, new))
            new = []
        else:
            self.solver.add((term := self.drawer.condition(scope)).expression)
        terms.append(term)
        self.free += [each for each in new if each.axis in term.reads]

    def _assumed(self):
        """As the solver takes them, and the table of each by its key in a core."""
        player, outer = outermost(self.prefix)
        scope, new = self._scope(outer, may_be_new=player == "e")
        if self.rng.random() < 0.4:
            places = {each: self.rng.randrange(len(each.values)) for each in some_of(self.rng, scope)}
            self.free += [each for each in new if each in places]
            tables = {v.term.expression: v.term.table == v.term.table.flat[place] for v, place in places.items()}
            return {each.term.expression: each.values[place] for each, place in places.items()}, tables
        terms = [self.drawer.condition(scope, 1) for _ in range(self.rng.randint(0, 2))]
        self.free += [each for each in new if any(each.axis in term.reads for term in terms)]
        return [term.expression for term in terms], {term.expression: term.table for term in terms}

    def _wins_within(self, tables):
        allowed = filled(True)
        for table in tables:
            allowed = allowed & table
        return self.wins(allowed)

    def solve(self):
        assumptions, tables = self._assumed()
        result, wins = self.solver.solve(assumptions, timeout=SECONDS), self._wins_within(tables.values())
        assert_decided(result, self.prefix, wins)
        assert wins or not self._wins_within(tables[each] for each in result.core), f"wrong core: {result.core}"

    def list(self):
        assumptions, tables = self._assumed()
        assert_lists(self.solver, self.prefix, self._wins_within(tables.values()), self.rng, assumptions)

    def export(self):
        assert ehsp.count(self.solver.formula, timeout=SECONDS) == len(self.wins()), "wrong count of Solver.formula"
        assert_decided(ehsp.solve(self.solver.formula, timeout=SECONDS), self.prefix, self.wins())


def solver_calls(claim, options):
    calls = Calls(claim, options)
    for name in claim.rng.choices(["push", "pop", "add", "solve", "list", "export"], [3, 3, 4, 4, 1, 1], k=12):
        getattr(calls, name)()
    calls.list()


def smt_session(claim, _options):
    """The claim as ehsp writes it. Then, if SMT-LIB has its sorts, assertions that come, go and are refused."""
    with scratch_file("smt2") as path:
        ehsp.write(claim.formula, path)
        assert replies_to(Session(Settings()), path.read_text()) == ["sat" if claim.truth() else "unsat"]
    if claim.kind in ("choices", "sums"):
        return
    rng, drawer, session = claim.rng, claim.drawer, Session(Settings())
    constants, frames = claim.variables[:3], [[]]
    assert not replies_to(session, "".join(f"(declare-const |{v.name}| {drawer.sort_text(v)})" for v in constants))
    for action in rng.choices(["push", "pop", "assert", "refuse", "check", "optimise"], [3, 3, 5, 1, 4, 1], k=14):
        if action == "push":
            assert not replies_to(session, "(push 1)")
            frames.append([])
        elif action == "pop" and len(frames) > 1:
            assert not replies_to(session, "(pop 1)")
            frames.pop()
        elif action == "assert":
            bound = some_of(rng, claim.variables[3:5])
            frames[-1].append(drawer.quantified(rng.choice("ea"), bound, drawer.condition(constants + bound)))
            assert not replies_to(session, f"(assert {frames[-1][-1].text})")
        elif action == "refuse":
            (reply,) = replies_to(session, rng.choice(REFUSED).format(drawer.condition(constants).text))
            assert reply.startswith("(error ")
            frames[-1].append(None)
        elif action != "pop":
            objectives = [drawer.word(constants, 1) for _ in range(rng.randint(1, 3) * (action == "optimise"))]
            assert_checks(session, claim, constants, [*itertools.chain(*frames)], objectives)


def assert_checks(session, claim, constants, assertions, objectives):
    """An assertion that was refused is None."""
    drawer, signs = claim.drawer, claim.rng.choices((1, -1), k=len(objectives))
    table = drawer.all_of([each for each in assertions if each]).table
    models = [play for play in plays(constants) if entry(table, play)]
    goals = "".join(
        f"({'min' if s > 0 else 'max'}imize {each.text})" for s, each in zip(signs, objectives, strict=True)
    )
    (verdict,) = replies_to(session, f"(push 1){goals}(check-sat)")
    if any(each is None for each in assertions):
        assert verdict == "unknown" or (verdict == "unsat" and not models), f"{verdict} after a refused assertion"
    else:
        assert verdict == ("sat" if models else "unsat"), f"wrong answer: {verdict}"

    def unsigned(play):
        return tuple(entry(each.table, play) % 2**drawer.width for each in objectives)

    if verdict == "sat":
        model = {each: value_in(session, each) for each in constants}
        assert model in models, "wrong model"
        best = min(map(unsigned, models), key=lambda own: [s * value for s, value in zip(signs, own, strict=True)])
        assert unsigned(model) == best, "not the optimum"
        if objectives:
            declared = "".join(f"(declare-const |{v.name}| {drawer.sort_text(v)})" for v in constants)
            script = declared + "".join(f"(assert {each.text})" for each in assertions) + goals + "(check-sat)"
            found = ehsp.minimize(ehsp.read(io.StringIO(script)), timeout=SECONDS).value
            assert found == (best if len(best) > 1 else best[0]), f"wrong optima of a file: {found}"
    assert not replies_to(session, "(pop 1)")


def value_in(session, variable):
    (reply,) = replies_to(session, f"(get-value (|{variable.name}|))")
    text = reply.split()[-1].rstrip(")")
    return variable.values[text == "true" if variable.sort == "bit" else int(text[2:], 2)]


QUERIES = (solve, certificate, listing, count, optimise, synthesise, solver_calls, smt_session, own_functions, simplify)
QUERIES += (evaluate, eliminate, as_expressions, cores, explain, objectives, smt_reasons, spoilt_terms, spoilt_optimum)
# The others must refuse a DQBF.
FOR_DQBF = (solve, certificate, simplify, evaluate, explain, smt_reasons, spoilt_terms)


def run_seed(seed, seen):
    """Raises an error at a fault. Consecutive seeds go through every query on every kind."""
    rng, query, kind = random.Random(seed), QUERIES[seed % len(QUERIES)], KINDS[seed // len(QUERIES) % len(KINDS)]
    claim = draw_claim(rng, kind, "ae" if query is synthesise else None)
    options = {"seed": rng.randrange(100), "components": rng.random() < 0.8}
    if rng.random() < 0.4:
        options |= {name: rng.random() < 0.3 for name in TECHNIQUES}
    # On small formulas the incremental engine always answers first, and is never due to start again.
    changes = {}
    if rng.random() < 0.3:
        changes = {"EASY_BOUND_TICKS": -(10**9), "INCREMENTAL_HEAD_START_TICKS": -(10**9), "INCREMENTAL_PART": -1}
    elif rng.random() < 0.3:
        changes = {"EASY_BOUND_TICKS": -(10**9), "TICKS_PER_DEAD_LITERAL": 10**9, "FEWEST_DEAD_LITERALS": -(10**9)}
    # With none, only gates are left.
    changes["SMALL_TERM_TICKS"] = rng.choice((0, 25_000_000))
    seen.update([query.__name__, kind, f"truth {claim.truth()}"])
    with counting_ticks(), mock.patch.dict(vars(tunables), changes):
        try:
            if claim.depends and query not in FOR_DQBF:
                with pytest.raises((ValueError, ehsp.EhspError), match="DQBF"):
                    query(claim, options)
            else:
                query(claim, options)
        except Exception as error:
            error.add_note(f"seed {seed}: {query.__name__} on {kind} with {options | changes}\n{claim.formula!r}")
            raise


def fault_at(seed, campaign):
    try:
        run_seed(seed, campaign.seen)
    except (Exception, pytest.fail.Exception):
        return traceback.format_exc()
    return None
