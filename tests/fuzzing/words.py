"""Fuzz the reasoning on words: random SMT-LIB, with random flags, against brute force or an outside solver."""

import io
import random
from collections import Counter
from collections.abc import Callable
from typing import Any

import ehsp
from ehsp.api.asking import Answer, new_run
from ehsp.api.formula import subject_of
from ehsp.api.result import Result, reported, result_of
from ehsp.kernels.clock import counting_ticks
from ehsp.kernels.work import Stopped
from ehsp.search.words.instantiation import solve_by_instantiation
from ehsp.terms.model import Model
from ehsp.terms.simplification import rewriter_for, simplified
from fuzzing.campaign import SECONDS_PER_SOLVE, reread, run_peer, scratch_file
from fuzzing.word_draws import Point, WordCase, draw_words, points

# Whether a case is satisfiable with these values for its constants, or with any.
Oracle = Callable[[WordCase, Point | None], bool | None]
FLAGS = (
    "rewriting",
    "substitution",
    "slicing",
    "unconstrained_terms",
    "instantiation",
    "lazy_products",
    "local_search",
)
# On a small formula the first way of the race always wins, so the engines on words also run alone.
WAYS = ("race", "race", "written", "instantiation", "instantiation", "lazy-products", "lazy-products", "word-search")
BRUTE_FORCE_BITS = 11


def by_meaning(case: WordCase, fixed: Point | None) -> bool:
    return any(map(case.assertion.meaning, points(case.constants) if fixed is None else [fixed]))


def by_command(command: str) -> Oracle:
    def ask(case: WordCase, fixed: Point | None) -> bool | None:
        with scratch_file("smt2") as path:
            path.write_text(case.script(fixed))
            done = run_peer(command, path)
        return done and {b"sat": True, b"unsat": False}.get(done.stdout.strip())

    return ask


def _by_instantiation(formula: ehsp.Formula, flags: dict[str, bool], certify: bool) -> Result:
    model, run = subject_of(formula), new_run(certify, timeout=SECONDS_PER_SOLVE, **flags)
    assert isinstance(model, Model)
    simpler = simplified(model.game, rewriter_for(run), run)
    try:
        verdict = simpler.lift(run.finish(solve_by_instantiation(simpler.result, run)), run)
    except Stopped:
        verdict = None
    return reported(Answer(verdict and result_of(model, verdict)), Result(None), run)


def _solved(formula: ehsp.Formula, way: str, flags: dict[str, Any], certify: bool) -> Result:
    if way == "written":
        formula = reread(formula, "smt2")
    if way in ("race", "written"):
        return ehsp.solve(formula, timeout=SECONDS_PER_SOLVE, certificate=certify, **flags)
    if way == "instantiation":
        return _by_instantiation(formula, flags, certify)
    return ehsp.solve(formula, timeout=SECONDS_PER_SOLVE, certificate=certify, only=way, **flags)


@counting_ticks()
def fault_in(case: WordCase, rng: random.Random, oracle: Oracle, seen: Counter[str]) -> str | None:
    way, share, certify = rng.choice(WAYS), rng.choice((0, 0.5, 1, 1)), rng.random() < 0.6
    flags = {flag: rng.random() < share for flag in FLAGS}
    how = f"by {way} with {flags}"
    try:
        result = _solved(formula := ehsp.read(io.StringIO(case.script())), way, flags, certify)
        if result.strategy:
            ehsp.check(formula, result.strategy, timeout=SECONDS_PER_SOLVE)
    except TimeoutError:
        seen["unchecked certificates"] += 1
    except Exception as error:
        return f"{type(error).__name__}: {error}, {how}"
    seen.update([f"{way} answered {result.truth}", *(key for key, count in result.stats.items() if count)])
    if result.truth is None:
        return f"no answer, {how}" if way in ("race", "written") and oracle is by_meaning else None
    seen[f"oracle {(expected := oracle(case, None))}"] += 1
    if expected not in (None, result.truth) or certify != bool(result.strategy):
        return f"wrong answer or no certificate: {result.truth}, {how}"
    if result.truth and case.constants:
        witness = {name: int((result.assignment or {})[name]) for name in case.constants}
        return f"losing witness: {witness}, {how}" if oracle(case, witness) is False else None
    return None


def fault_at(seed, campaign):
    rng = random.Random(seed)
    if campaign.oracle:
        width = rng.randint(2, campaign.size)
        case, oracle = draw_words(rng, width, 7 * width), by_command(campaign.oracle)
    else:
        case, oracle = draw_words(rng, rng.randint(2, 3), BRUTE_FORCE_BITS), by_meaning
    if not (fault := fault_in(case, rng, oracle, campaign.seen)):
        return None
    (path := campaign.folder / f"fuzz-{seed}.smt2").write_text(case.script())
    return f"{fault}\n  formula: {path}"
