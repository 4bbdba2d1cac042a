"""Spoil certificates at random. The checker must accept just those that brute force finds still valid."""

import io
import itertools
from dataclasses import replace

import numpy as np
from pysat.solvers import Minisat22

import ehsp
from ehsp.api.checking import costs_for
from ehsp.api.claims import in_clauses, in_smtlib
from ehsp.api.formula import subject_of
from ehsp.api.strategy import certificate_of, proof_of
from ehsp.formats.smtlib.writer import render_claim
from ehsp.kernels.work import Run
from ehsp.logic.refutation import FOLLOWS
from ehsp.sat.cadical import dimacs
from fuzzing.campaign import scratch_file
from fuzzing.claims import entry, outermost, plays, winning_moves
from fuzzing.expressions import SECONDS
from fuzzing.truth import dependency_sets

MOST_COPIES = 8


def is_accepted(formula, proof, cost=None):
    """By the checker, and alike by the claims that it writes for other solvers."""
    try:
        verdict = ehsp.check(formula, proof, cost=cost, timeout=SECONDS) is None
    except ehsp.CertificateError:
        verdict = False
    try:
        subject, own, run = subject_of(formula), proof_of(proof), Run()
        costs = costs_for(subject, own, cost, run)
        cnf, script = (run.finish(claim(subject, own, costs, run)) for claim in (in_clauses, in_smtlib))
    except ehsp.CertificateError:
        assert not verdict, "no claim is written for a valid certificate"
        return False
    with Minisat22(
        bootstrap_with=[each.tolist() for each in np.split(dimacs(cnf.literals), cnf.starts[1:])[:-1]]
    ) as sat:
        assert sat.solve() != verdict, "the CNF says otherwise"
    claim = ehsp.read(io.BytesIO(b"".join(render_claim(script, "a claim"))))
    assert ehsp.solve(claim, timeout=SECONDS, rewriting=False).truth != verdict, "the SMT-LIB says otherwise"
    return verdict


def saved(proof, suffix):
    with scratch_file(suffix) as path:
        proof.save(path)
        return path.read_bytes()


def reloaded(proof, suffix):
    return type(proof).load(io.BytesIO(saved(proof, suffix)))


def replies_in(claim, strategy, plays_allowed=lambda play: True):
    """Each play of the opponent, with the replies."""
    opponents = [each for player, block in claim.prefix if (player == "e") != strategy.truth for each in block]
    for play in filter(plays_allowed, plays(opponents)):
        replies = strategy.evaluate({each.label: value for each, value in play.items()})
        yield play | {each: replies[each.label] for each in claim.variables if each not in opponents}


def spoilt_terms(claim, options):
    """One function of a certificate in SMT-LIB gives way to a random term."""
    rng, result = claim.rng, ehsp.solve(claim.formula, timeout=SECONDS, certificate=True, **options)
    if result.refutation:
        assert is_accepted(claim.formula, reloaded(result.refutation, rng.choice(("aag", "aig"))))
        return
    strategy = result.strategy
    assert is_accepted(claim.formula, reloaded(strategy, rng.choice(("smt2", "smt2", "aag"))))
    places = [place for place, (player, _) in enumerate(claim.prefix) if (player == "e") == strategy.truth]
    if claim.depends or not places or any(each.sort == "choice" for each in claim.variables):
        return
    own = rng.choice(claim.prefix[place := rng.choice(places)][1])
    earlier, later = (
        [each for _, block in claim.prefix[first:end:2] for each in block]
        for first, end in ((1 - place % 2, place), (place + 1, None))
    )
    ahead = [each for each in later if each.sort == own.sort and rng.random() < 0.1]
    term = claim.drawer.condition(earlier) if own.sort == "bit" else claim.drawer.word(earlier, 2)
    if not (term := ahead[0].term if ahead else term).text:
        return
    symbol = f"|{own.name}|" if own.name.isdigit() else own.name
    text = saved(strategy, "smt2").decode().replace(f"(define-fun {symbol} ()", "(define-fun ?t_old ()")
    text = text.replace("(exit)", f"(define-fun {symbol} () {claim.drawer.sort_text(own)} {term.text})(exit)")
    is_valid = not ahead and all(
        entry(claim.matrix.table, play | {own: entry(term.table, play)}) == strategy.truth
        for play in replies_in(claim, strategy)
    )
    assert is_accepted(claim.formula, ehsp.Strategy.load(io.StringIO(text))) == is_valid, f"{is_valid}: {text}"


def spoilt_optimum(claim, options):
    """It is held against another cost, loses a point, or gets another opponent."""
    rng, (_, outer) = claim.rng, outermost(claim.prefix)
    costs = [claim.drawer.sum(outer) if outer else claim.drawer.word(outer, 1) for _ in range(rng.choice((1, 1, 2, 3)))]
    order, (find, sign) = (
        rng.choice(("lexicographic", "box", "pareto")),
        rng.choice([(ehsp.minimize, 1), (ehsp.maximize, -1)]),
    )
    given = [each.expression for each in costs]
    best = find(claim.formula, given, order=order, timeout=SECONDS, certificate=True, **options)
    strategy = reloaded(best.strategy, rng.choice(("aag", "aig", "smt2")))
    assert strategy.truth == claim.truth() and is_accepted(claim.formula, strategy)
    if not winning_moves(claim.prefix, claim.matrix.table):
        return
    assert is_accepted(claim.formula, strategy, given)
    optimality = (certificate := certificate_of(strategy)).optimality

    def with_changes(**changes):
        return ehsp.Strategy(replace(certificate, optimality=optimality._replace(**changes)))

    assert not is_accepted(claim.formula, with_changes(values=[(own[0] + 1, *own[1:]) for own in optimality.values]))
    assert not is_accepted(claim.formula, with_changes(opponents=[certificate, *optimality.opponents[1:]]))
    if optimality.others:
        assert not is_accepted(
            claim.formula, with_changes(values=optimality.values[:-1], others=optimality.others[:-1])
        )
    if len(costs) > 1 or not outer or any(each.sort == "choice" for each in claim.variables):
        return
    other = claim.drawer.sum(outer)
    move = {each: best.assignment[each.label] for each in outer}
    value, opponent = entry(other.table, move), ehsp.Strategy(optimality.opponents[0])
    better = replies_in(claim, opponent, lambda play: sign * entry(other.table, play) < sign * value)
    is_valid = (value,) == best.value and all(entry(claim.matrix.table, play) == opponent.truth for play in better)
    assert is_accepted(claim.formula, strategy, [other.expression]) == is_valid, f"{is_valid} under {other.expression}"


def _concrete(own, copies):
    """The universals' functions under these values of the copies."""
    values = [False, *copies]
    for left, right in zip(*(side[len(values) :].tolist() for side in own.graph.nodes()[:2]), strict=True):
        values.append((values[left >> 1] ^ left & 1) and (values[right >> 1] ^ right & 1))
    followed = np.array([values[each >> 1] ^ each & 1 for each in own.functions.tolist()], np.uint8)

    def true_in(row):
        return {
            int(name) for name, on in zip(own.universals, np.where(row == FOLLOWS, followed, row), strict=True) if on
        }

    listed = np.array(list(itertools.product((0, 1), repeat=len(followed)))) if own.listed is None else own.listed
    return list(map(true_in, listed)), list(map(true_in, own.answered))


def is_survived(case, own):
    """Whether some functions win all the plays that they bring about."""
    (universals, reads), entries = dependency_sets(case.prefix), {}

    def number(variable, true):
        return entries.setdefault((variable, frozenset(true.intersection(reads[variable]))), len(entries) + 1)

    for copies in itertools.product((False, True), repeat=len(own.existentials)):
        listed, answered = _concrete(own, copies)
        with Minisat22() as solver:
            for name, true, value in zip(own.existentials, answered, copies, strict=True):
                solver.add_clause([number(int(name), true) * (1 if value else -1)])
            for true, clause in itertools.product(listed, case.clauses):
                if not any((each > 0) == (abs(each) in true) for each in clause if abs(each) in universals):
                    solver.add_clause([number(abs(v), true) * (1 if v > 0 else -1) for v in clause if abs(v) in reads])
            if solver.solve():
                return True
    return False


def fault_in_spoilt_refutation(case, refutation, rng, seen):
    own, kind = proof_of(refutation), rng.randrange(4)
    if len(own.existentials) > MOST_COPIES or len(own.universals) > MOST_COPIES:
        return None
    if kind == 0 and own.listed is not None:
        own = replace(own, listed=np.delete(own.listed, rng.randrange(len(own.listed)), 0))
    elif kind == 1 and own.listed is not None and own.listed.size:
        listed, place = own.listed.copy(), rng.randrange(own.listed.size)
        listed.flat[place] ^= listed.flat[place] != FOLLOWS
        own = replace(own, listed=listed)
    elif kind == 2 and len(own.universals):
        own = replace(
            own, functions=own.functions ^ (np.arange(len(own.functions)) == rng.randrange(len(own.functions)))
        )
    else:
        case = case._replace(clauses=rng.sample(case.clauses, len(case.clauses) - 1))
    is_valid = not is_survived(case, own)
    seen[f"spoilt refutation {is_valid}"] += 1
    if is_accepted(ehsp.Formula(*case), reloaded(ehsp.Refutation(own), "aag")) != is_valid:
        return f"a spoilt refutation of kind {kind} is {'refused' if is_valid else 'accepted'}"
    return None
