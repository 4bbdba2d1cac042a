"""Fuzz QBF: draw formulas, option mixes and seeds; check answers, witnesses and certificates; shrink what fails."""

import random
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import ehsp
from ehsp.api.formula import instance_of
from ehsp.kernels.clock import counting_ticks
from fuzzing.campaign import SECONDS_PER_SOLVE, reread, run_peer, scratch_file, shrunk, without_one
from fuzzing.draws import Case, draw_formula, draw_game, draw_options
from fuzzing.own import despite_refusals, draw_own
from fuzzing.truth import brute_force

Oracle = Callable[[Case, Iterable[int]], bool | None]


def by_definition(case: Case, fixed: Iterable[int] = ()) -> bool:
    return brute_force(case.prefix, case.clauses, fixed)


def by_command(command: str) -> Oracle:
    def ask(case: Case, fixed: Iterable[int]) -> bool | None:
        true = set(fixed)
        clauses = [[each for each in clause if -each not in true] for clause in case.clauses if true.isdisjoint(clause)]
        clauses = [sorted(set(clause)) for clause in clauses if not any(-each in clause for each in clause)]
        if not clauses or not all(clauses):
            return not clauses
        with scratch_file("qdimacs") as path:
            ehsp.write(ehsp.Formula(case.prefix, clauses), path)
            done = run_peer(command, path)
        return done and {10: True, 20: False}.get(done.returncode)

    return ask


@counting_ticks()
def fault_in(case: Case, options: dict[str, Any], oracle: Oracle, seen: Counter[str] | None = None) -> str | None:
    """What is wrong with the answer, if anything. `seen` counts the runs in which each statistic moved."""
    formula, options = ehsp.Formula(case.prefix, case.clauses), dict(options)
    try:
        if options.pop("as_circuit", False):
            # Writing recovers its gates. The outermost block stays.
            formula = reread(formula, "qcir")
        result = despite_refusals(lambda: ehsp.solve(formula, timeout=SECONDS_PER_SOLVE, **options), options)
        if result.truth is not None and options.get("certificate"):
            if result.strategy is None:
                return "no certificate"
            ehsp.check(formula, result.strategy, timeout=SECONDS_PER_SOLVE)
    except TimeoutError:
        if oracle is by_definition:
            return "the certificate takes too long to check"
        if seen is not None:
            seen["unchecked certificates"] += 1
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    expected = oracle(case, ())
    if seen is not None:
        seen.update([f"answered {result.truth}", f"oracle {expected}", *(key for key, n in result.stats.items() if n)])
    if result.truth is None:
        return "no answer" if oracle is by_definition else None
    if expected not in (None, result.truth):
        return f"wrong answer: {result.truth}"
    kind, outer = formula.prefix[0] if formula.prefix else ("e", [])
    outer = outer[: len(outer) - instance_of(formula).gate_count * (len(formula.prefix) == 1)]
    if (kind == "e") != result.truth:
        return None if result.witness is None else "a witness for the loser"
    if result.witness is None or sorted(map(abs, result.witness)) != sorted(outer):
        return f"incomplete witness: {result.witness}"
    # In a circuit, later blocks join the outermost where only gates stood between.
    own = next(iter(ehsp.Formula(*case).prefix), ("e", []))[1]
    witness = [move for move in result.witness if abs(move) in own]
    return f"losing witness: {witness}" if oracle(case, witness) not in (None, result.truth) else None


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    """Drop clauses, literals and unused variables for as long as the case still fails."""
    clauses = shrunk(case.clauses, without_one, lambda fewer: fails(Case(case.prefix, fewer)))
    used = {abs(literal) for clause in clauses for literal in clause}
    trimmed = Case([(kind, [v for v in block if v in used]) for kind, block in case.prefix], clauses)
    return trimmed if fails(trimmed) else Case(case.prefix, clauses)


def fault_at(seed, campaign):
    rng, oracle = random.Random(seed), by_command(campaign.oracle) if campaign.oracle else by_definition
    draw = draw_game if seed % 8 == 7 and campaign.size >= 12 else draw_formula
    case, options = draw(rng, campaign.size), draw_options(rng)
    options = draw_own(rng, options) if seed % 5 == 4 else options
    if not (fault := fault_in(case, options, oracle, campaign.seen)):
        return None
    small = shrink(case, lambda candidate: fault_in(candidate, options, oracle) is not None)
    ehsp.write(ehsp.Formula(*small), path := campaign.folder / f"fuzz-{seed}.qdimacs")
    return f"{fault_in(small, options, oracle) or fault}\n  formula: {path}\n  options: {options}"
