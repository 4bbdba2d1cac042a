"""Carry witnesses and strategies back through a map."""

from collections.abc import Iterable

from ehsp.api.result import result_of
from ehsp.base.errors import NO_STRATEGY, CertificateError
from ehsp.certify.fitting import identified
from ehsp.certify.naming import named_functions, played_moves
from ehsp.kernels import I32
from ehsp.kernels.work import Run
from ehsp.logic.functions import Functions
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.schedule import completed, decide, decide_with_strategy
from ehsp.portfolio.shrinking import shrunk
from ehsp.preprocess.maps import Map


def extended_witness(way_back: Map, witness: Iterable[int], truth: bool | None, run: Run) -> list[int] | None:
    given, known = way_back.simpler.outer_literals(witness), way_back.simplified.truth
    if truth is not None and known not in (None, truth):
        raise ValueError(f"the formula is {str(known).lower()}, as simplifying it showed")
    return result_of(way_back.original, way_back.simplified.lift(_completed(way_back, given, truth, run))).witness


def _completed(way_back: Map, given: I32, truth: bool | None, run: Run) -> Verdict:
    cnf, known = way_back.simplified.cnf, way_back.simplified.truth
    if known is not None:
        return trivial_verdict(known, cnf.level, False).playing(given[given >> 1 < cnf.variable_count])
    if truth is None and len(given):
        truth = cnf.outer_player_wins(True)
    if truth is not None:
        moves_matter = cnf.outer_player_wins(truth) and way_back.original.cnf.outer_player_wins(truth)
        if not moves_matter or len(given) == len(cnf.outer_variables()):
            return trivial_verdict(truth, cnf.level, False).playing(given)
    found = run.finish(decide(cnf.with_values(given), run))
    if truth not in (None, found.truth):
        raise ValueError("no choice of the missing variables makes these values win")
    return found.playing(given)


def extended_functions(way_back: Map, functions: Functions, run: Run) -> Functions:
    if functions.realizable is not None:
        raise CertificateError("simplifying keeps only the truth, so a synthesis cannot be extended")
    functions, is_dqbf = identified(way_back.simpler, functions), bool(way_back.original.cnf.dependencies)
    if is_dqbf and not functions.truth:
        raise CertificateError(NO_STRATEGY)
    graph, moves, _ = played_moves(way_back.simpler, functions)
    simplified, verdict = way_back.simplified, Verdict(functions.truth, moves, graph)
    if simplified.truth is not None:
        verdict = trivial_verdict(simplified.truth, simplified.cnf.level, certify=True)
    if simplified.carries_strategy(verdict.truth):
        verdict = simplified.lift(verdict)
    else:
        cnf = way_back.original.cnf
        verdict = run.finish(completed(cnf, simplified, verdict, run)) or run.finish(decide_with_strategy(cnf, run))
    if verdict.truth != functions.truth:
        raise CertificateError(f"the formula is {str(verdict.truth).lower()}, against the certificate's claim")
    return named_functions(way_back.original, verdict if is_dqbf else run.finish(shrunk(verdict, run))[0])
