"""Fuzz DQBF: draw formulas, rules, configurations and ways in; compare with full expansion, and check the functions."""

import random
from collections import Counter
from typing import Any

import ehsp
from ehsp.api.formula import subject_of
from ehsp.base.options import TECHNIQUES
from ehsp.kernels.clock import counting_ticks
from ehsp.portfolio.configurations import DQBF_NAMES
from fuzzing.campaign import SECONDS_PER_SOLVE, reread, scratch_file, shrunk, without_one
from fuzzing.draws import Case, draw_dqbf, draw_options
from fuzzing.proofs import fault_in_spoilt_refutation
from fuzzing.truth import dependency_sets, full_expansion

WAYS = ("clauses", "clauses", "dqdimacs", "dqcir", "model", "map")
MOST_FOR_ANY_ENGINE = 16
INCOMPLETE = ("dqbf-cofactors", "dqbf-relaxation", "dqbf-restriction")


def draw_dqbf_options(rng: random.Random, size: int) -> dict[str, Any]:
    """The options of the QBF engines apply to the QBFs that a configuration makes.

    Copies make those far larger than the DQBF. So they always learn, and for large draws they are the whole portfolio.
    """
    options = draw_options(rng) | {"backtracking": "learning"}
    del options["as_circuit"]
    if size > MOST_FOR_ANY_ENGINE:
        options = {name: options[name] for name in (*TECHNIQUES, "seed", "certificate")}
    return options | {"only": rng.choice([None, *DQBF_NAMES]), "way": rng.choice(WAYS)}


def as_model(case: Case) -> ehsp.Bit:
    universals, reads = dependency_sets(case.prefix)
    bits = {variable: ehsp.bit(str(variable)) for variable in (*universals, *reads)}
    claim = ehsp.all_of(ehsp.any_of(bits[v] if v > 0 else ~bits[-v] for v in clause) for clause in case.clauses)
    for variable, read in reads.items():
        claim = ehsp.exists(bits[variable], claim, depends=[bits[each] for each in read])
    return ehsp.forall([bits[each] for each in universals], claim)


def _stated(case: Case, way: str) -> Any:
    if way == "model":
        return as_model(case)
    formula = ehsp.Formula(*case)
    return reread(formula, way) if way in ("dqdimacs", "dqcir") else formula


def _through_map(formula: ehsp.Formula, options: dict[str, Any]) -> ehsp.Result:
    simplification = ehsp.simplify(formula, **{key: value for key, value in options.items() if key != "certificate"})
    with scratch_file("map") as path:
        simplification.save(path)
        simplification = ehsp.Simplification.load(path)
    result = ehsp.solve(simplification.formula, certificate=True, timeout=SECONDS_PER_SOLVE)
    if not result.truth:
        proof = simplification.extend_strategy(result.refutation or result.strategy, verify=True)
        kind = "refutation" if isinstance(proof, ehsp.Refutation) else "strategy"
        return ehsp.Result(result.truth, simplification.extend(truth=False), **{kind: proof})
    witness, strategy = (
        simplification.extend(result.witness, truth=True),
        simplification.extend_strategy(result.strategy),
    )
    return ehsp.Result(True, witness, strategy=strategy, stats=simplification.stats)


@counting_ticks()
def fault_in(case: Case, options: dict[str, Any], seen: Counter[str] | None = None, spoils: bool = True) -> str | None:
    """What is wrong with the answer, if anything. `seen` counts the runs in which each statistic moved.

    If it `spoils` a refutation too, it tests the checker as well as the solver.
    """
    way, options = options.get("way", "clauses"), {key: value for key, value in options.items() if key != "way"}
    try:
        formula = _stated(case, way)
        is_dqbf = bool(subject_of(formula).signature.matrix.dependencies)
        options["only"] = options.get("only") if is_dqbf else None
        if way == "map":
            result = _through_map(formula, options)
        else:
            result = ehsp.solve(formula, timeout=SECONDS_PER_SOLVE, **options)
        if proof := result.strategy or result.refutation:
            ehsp.check(formula, proof, timeout=SECONDS_PER_SOLVE)
        if spoils and result.refutation and way in ("clauses", "dqdimacs", "map"):
            rng, counts = random.Random(str(case)), Counter() if seen is None else seen
            if fault := fault_in_spoilt_refutation(case, result.refutation, rng, counts):
                return fault
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    if seen is not None:
        seen.update([f"answered {result.truth}", f"by {result.engine}", *(key for key, n in result.stats.items() if n)])
    if result.truth is None:
        is_excused = options["only"] in INCOMPLETE and result.reason != "out of time"
        return None if is_excused else f"no answer: {result.reason}"
    if result.truth != full_expansion(*case):
        return f"wrong answer: {result.truth}"
    if options.get("certificate") and not proof:
        return "no certificate"
    if not result.truth:
        return "a false DQBF has a witness or a strategy" if is_dqbf and (result.witness or result.strategy) else None
    # In a circuit, variables whose dependencies are gone may join the outermost block.
    constants = {variable for variable, read in dependency_sets(case.prefix)[1].items() if not read}
    units = [[move] for move in result.witness or () if abs(move) in constants]
    if way != "dqcir" and len(units) < len(constants):
        return f"incomplete witness: {result.witness}"
    return None if full_expansion(case.prefix, case.clauses + units) else f"losing witness: {result.witness}"


def fault_at(seed, campaign):
    rng = random.Random(seed)
    case, options = draw_dqbf(rng, campaign.size), draw_dqbf_options(rng, campaign.size)
    if not (fault := fault_in(case, options, campaign.seen)):
        return None
    clauses = shrunk(case.clauses, without_one, lambda fewer: fault_in(Case(case.prefix, fewer), options))
    ehsp.write(ehsp.Formula(case.prefix, clauses), path := campaign.folder / f"fuzz-{seed}.dqdimacs")
    return f"{fault}\n  formula: {path}\n  options: {options}"
