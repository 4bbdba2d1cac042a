"""The tester's queries for cores, explanations and several objectives."""

import itertools
from functools import partial

import ehsp
from ehsp.api.asking import ask, new_run
from ehsp.api.explaining import explained, member_count, with_only
from ehsp.api.formula import formula_of, subject_of
from fuzzing.campaign import reread
from fuzzing.claims import entry, filled, outermost, winning_moves
from fuzzing.expressions import SECONDS


def assert_is_core(kind, core, members, is_loss):
    assert is_loss(core), f"{core} is no core"
    if kind != "any":
        assert not any(is_loss(core[:place] + core[place + 1 :]) for place in range(len(core))), "it is not minimal"
    if kind == "smallest" and core:
        assert not any(map(is_loss, map(list, itertools.combinations(members, len(core) - 1)))), "it is not smallest"


def cores(claim, options):
    """An assumption on the outermost block restricts that player's move. Any other is a requirement."""
    rng, drawer, (player, outer) = claim.rng, claim.drawer, outermost(claim.prefix)
    own = [drawer.variable() for _ in range(2) if drawer.has_room()]
    terms = []
    for _ in range(rng.randint(1, 6)):
        scope, bound = rng.choice((outer, outer, claim.variables)), rng.sample(own, rng.randint(0, len(own)))
        terms.append(drawer.condition(rng.sample(scope, min(len(scope), 2)) + bound, 1))
        for each in bound:
            terms[-1] = drawer.quantified(rng.choice("eaa"), [each], terms[-1])
    restricts = [term.reads <= {each.axis for each in outer} for term in terms]

    def truth(places):
        allowed, table = filled(True), claim.matrix.table
        for place in places:
            allowed, table = (
                (allowed & terms[place].table, table) if restricts[place] else (allowed, table & terms[place].table)
            )
        return bool(winning_moves(claim.prefix, table, allowed)) == (player == "e")

    kind, every = rng.choice(("any", "minimal", "smallest")), list(range(len(terms)))
    solver, assumptions = ehsp.Solver(claim.formula, **options), [ehsp.Bit(term.expression) for term in terms]
    result = solver.solve(assumptions, core=kind, timeout=SECONDS)
    assert result.truth == truth(every), f"wrong answer under {assumptions}"
    blamed = [place for place in every if result.truth == (player == "a" and restricts[place])]
    if blamed:
        core = [place for place in every if any(each is assumptions[place] for each in result.core)]
        others = [place for place in every if place not in blamed]
        assert_is_core(kind, core, blamed, lambda places: truth(places + others) == result.truth)
    assert solver.solve(timeout=SECONDS).truth == claim.truth(), "the assumptions stayed"


def explain(claim, options):
    """`solve`, which has its own test, judges the parts."""
    is_file = isinstance(claim.formula, ehsp.Formula)
    subject = subject_of(claim.formula if is_file else reread(claim.formula, "qcir" if claim.depends else "smt2"))
    kind = claim.rng.choice(("minimal", "smallest"))
    core = ask(subject, partial(explained, kind), new_run(timeout=SECONDS, **options)).whole()
    assert (core is None) == claim.truth(), "wrong answer"
    if core is not None and (count := member_count(subject)) < 10:
        assert_is_core(kind, core, range(count), lambda own: not ehsp.solve(formula_of(with_only(subject, own))).truth)


def best_costs(order, points):
    """What a list of costs comes to, where less is better."""
    if order == "box":
        return [tuple(map(min, zip(*points, strict=True)))]
    if order == "lexicographic":
        return [min(points)]
    return sorted({p for p in points if not any(q != p and all(map(int.__le__, q, p)) for q in points)})


def objectives(claim, options):
    rng, outer, wins = claim.rng, outermost(claim.prefix)[1], winning_moves(claim.prefix, claim.matrix.table)
    costs = [
        claim.drawer.sum(outer) if outer and rng.random() < 0.5 else claim.drawer.word(outer, 1)
        for _ in range(rng.randint(1, 3))
    ]
    order, (find, sign) = (
        rng.choice(("lexicographic", "box", "pareto")),
        rng.choice([(ehsp.minimize, 1), (ehsp.maximize, -1)]),
    )
    found = find(claim.formula, [each.expression for each in costs], order=order, timeout=SECONDS, **options)
    assert found.truth == claim.truth() and found.optimal == bool(wins)
    points = {
        move: tuple(int(entry(each.table, dict(zip(outer, move, strict=True)))) for each in costs) for move in wins
    }
    for each in found.front or [found] * bool(wins):
        assert points[tuple(each.assignment[own.label] for own in outer)] == each.value
    if wins:
        best = [
            tuple(sign * each for each in point)
            for point in best_costs(order, [tuple(sign * each for each in point) for point in points.values()])
        ]
        assert found.value == best[0], f"wrong optimum: {found.value}"
        if order == "pareto":
            assert [each.value for each in found.front] == best, f"wrong front: {found.front}"
        else:
            assert found.bound == found.value
        if order == "box":
            assert tuple(each.value[place] for place, each in enumerate(found.front)) == found.value
