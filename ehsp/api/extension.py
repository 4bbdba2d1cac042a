"""Carry witnesses and strategies back through a map. They come from another solver, perhaps for another formula."""

from collections.abc import Iterable
from typing import NamedTuple

from ehsp.api.checking import broken_clause, check_in
from ehsp.api.result import result_of
from ehsp.base import tunables
from ehsp.base.errors import CertificateError, EhspError
from ehsp.certify.fitting import identified
from ehsp.certify.naming import named_certificate, named_plays, played_moves
from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Run, within
from ehsp.logic.cnf import Cnf
from ehsp.logic.instance import Instance
from ehsp.logic.refutation import Plays
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.schedule import completed, decide, decide_with_strategy, with_refutation
from ehsp.portfolio.shrinking import shrunk
from ehsp.preprocess.maps import Map
from ehsp.terms.certificate import Certificate


class Extended(NamedTuple):
    witness: list[int] | None
    is_proved: bool  # or else the claim only withstood a short attempt to refute it


def extended_witness(
    way_back: Map, witness: Iterable[int], truth: bool | None, run: Run, verify: bool = False
) -> Extended:
    """Raises ValueError for a claim that turns out wrong."""
    simplified, given = way_back.simplified, way_back.simpler.outer_literals(witness)
    if truth is not None and simplified.truth not in (None, truth):
        raise ValueError(f"the formula is {str(simplified.truth).lower()}, as simplifying it showed")
    if truth is None and (len(given) or simplified.truth is not None):
        truth = simplified.result.outer_player_wins(True) if simplified.truth is None else simplified.truth
    if truth and way_back.simpler.cnf.outer_player_wins(truth) and (clause := broken_clause(way_back.simpler, given)):
        raise ValueError(f"these values break {clause}; is this the answer for another formula?")
    if simplified.truth is None:
        verdict, is_proved = _tested(way_back, given, truth, run, verify)
    else:
        own = given[given >> 1 < simplified.result.variable_count]
        verdict, is_proved = trivial_verdict(simplified.truth, simplified.result.level, False).playing(own), True
    return Extended(result_of(way_back.original, simplified.lift(verdict, run)).witness, is_proved)


def _tested(way_back: Map, given: I32, truth: bool | None, run: Run, verify: bool) -> tuple[Verdict, bool]:
    """The claim with every value that it needs, and whether it is proved."""
    cnf = way_back.simplified.result
    if truth is None:
        return run.finish(decide(cnf, run)), True
    # Only a winner's values claim anything.
    given = given if cnf.outer_player_wins(truth) else given[:0]
    moves_matter = cnf.outer_player_wins(truth) and way_back.original.cnf.outer_player_wins(truth)
    is_whole = len(given) == len(cnf.outer_variables())
    rest = cnf.with_values(given)
    found = run.finish(decide(rest, run)) if verify or (moves_matter and not is_whole) else _if_easy(rest, run)
    if found is None:
        return trivial_verdict(truth, cnf.level, False).playing(given), False
    if found.truth == truth:
        return found.playing(given), True
    if not len(given):
        fault = f"the formula is {str(found.truth).lower()}, against the claim"
    else:
        fault = "these values lose" if is_whole else "no choice of the missing variables makes these values win"
    raise ValueError(f"{fault}; is this the answer for another formula?")


def _if_easy(cnf: Cnf, run: Run) -> Verdict | None:
    try:
        return run.finish(within(tunables.REFUTING_TICKS, decide(cnf, run)))
    except GaveUp:
        return None


def extended_proof(way_back: Map, proof: Certificate | Plays, run: Run, verify: bool = False) -> Certificate | Plays:
    """Raises CertificateError unless it holds of the simplified formula. `verify` checks the result too."""
    if isinstance(proof, Certificate):
        if proof.is_synthesis:
            raise CertificateError("simplifying keeps only the truth, so a synthesis cannot be extended")
        # Nor does it keep an optimum.
        functions = identified(way_back.simpler, run.finish(proof.in_gates(run.poll)))
        proof = Certificate(functions)
    check_in(run, way_back.simpler, proof)
    is_dqbf = bool(way_back.original.cnf.dependencies)
    if isinstance(proof, Plays) or (is_dqbf and not functions.truth):
        return _refuted_again(way_back.original, run, verify)
    run.stage = "extending"
    graph, moves, _ = played_moves(way_back.simpler, functions)
    simplified, verdict = way_back.simplified, Verdict(functions.truth, moves, graph)
    if simplified.truth is not None:
        verdict = trivial_verdict(simplified.truth, simplified.result.level, certify=True)
    if simplified.carries_strategy(verdict.truth):
        verdict = simplified.lift(verdict, run)
    else:
        cnf = way_back.original.cnf
        verdict = run.finish(completed(cnf, simplified, verdict, run)) or run.finish(decide_with_strategy(cnf, run))
    if verdict.truth != functions.truth:
        raise CertificateError(f"the formula is {str(verdict.truth).lower()}, against the certificate's claim")
    if not is_dqbf:
        verdict, _ = run.finish(shrunk(verdict, run))
    if verify:
        _verify(way_back.original, verdict, run)
    return _named(way_back.original, verdict)


def _refuted_again(original: Instance, run: Run, verify: bool) -> Certificate | Plays:
    """The rules draw on other plays than those of a refutation, so the original's is found by solving."""
    is_dqbf = original.matrix.dependencies is not None
    verdict = run.finish(with_refutation(original.matrix, run) if is_dqbf else decide_with_strategy(original.cnf, run))
    if verdict.truth:
        raise CertificateError("the formula is true, against the certificate's claim")
    if verify:
        _verify(original, verdict, run)
    return _named(original, verdict)


def _named(instance: Instance, verdict: Verdict) -> Certificate | Plays:
    return named_plays(instance, verdict.refutation) if verdict.refutation else named_certificate(instance, verdict)


def _verify(original: Instance, verdict: Verdict, run: Run) -> None:
    """A stored map holds a circuit as its clauses, so the gates are checked as variables."""
    clauses = Instance.numbered(original.cnf, original.numbers)
    try:
        check_in(run, clauses, _named(clauses, verdict))
    except CertificateError as error:
        raise EhspError(f"the extended certificate is invalid, which is a fault in ehsp: {error}") from None
