"""What happens to a formula before the race. Each pass adds its steps to the chain, or decides the chain's result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, TRUE
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.step import Chain
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import CERTIFIABLE, FULL, LIGHT, LIGHT_RULES, REENCODED
from ehsp.portfolio.racing import opening
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import simplify
from ehsp.preprocess.signs import with_structural_signs

if TYPE_CHECKING:
    from ehsp.circuit.dqbf import Dqbf

Pass = Callable[[Chain, Run], Work[Verdict | None]]
# The record of the report for each simplification.
RECORDS = {
    LIGHT: "simplifying",
    FULL: "simplifying-fully",
    CERTIFIABLE: "simplifying-certifiably",
    REENCODED: "simplifying-again",
}


def rewrite_terms(chain: Chain, run: Run) -> Work[Verdict | None]:
    from ehsp.terms.simplification import rewriter_for, simplified

    run.stage = "simplifying"
    with run.step("rewriting"):
        rewriter = rewriter_for(run)
        step = simplified(chain.result, rewriter, run)
        chain.append(step)
        yield tunables.TICKS_PER_REWRITING_STEP * rewriter.steps
    return step.result.plain_verdict(run.certify)


def bit_blast(chain: Chain, run: Run) -> Work[Verdict | None]:
    verdict: Verdict | None = chain.result.plain_verdict(run.certify)
    if verdict is None:
        from ehsp.terms.blasting import blasting_cost
        from ehsp.terms.graph import in_order

        with run.step("blasting"):
            # Charged ahead, so that the engines on words come first where the circuit is huge.
            yield tunables.TICKS_PER_BLASTED_BIT * sum(map(blasting_cost, in_order([chain.result.matrix], run.poll)))
            chain.result = yield from chain.result.netlist(run.poll)
    return verdict


def simplify_circuit(chain: Chain, run: Run) -> Work[Verdict | None]:
    """From a netlist to a `Circuit`, whose own verdicts are for the netlist's inputs."""
    run.stage = "simplifying"
    with run.step(RECORDS[LIGHT]):
        from ehsp.circuit.forced import simplified_circuit

        circuit = yield from simplified_circuit(chain.result, run)
        if circuit.gate_count > tunables.LARGE_CIRCUIT_GATES and run.options.block_elimination:
            from ehsp.circuit.reduction import without_thin_block

            circuit = yield from without_thin_block(circuit, run)
        run.counts["simplified_literals"] = circuit.size
    run.stage = "solving"
    chain.result = circuit
    return circuit.plain_verdict(run.certify) if circuit.output <= TRUE else None


def encode_constraints(chain: Chain, run: Run) -> Work[Verdict | None]:
    """A circuit that is mostly constraints may hide gates that only its clauses show. Unless it is easy, encode it."""
    from ehsp.circuit.clauses import is_mostly_constraints

    if run.options.engine != "auto" or not is_mostly_constraints(chain.result):
        return None
    ticks = tunables.CIRCUIT_OPENINGS * circuit_head_start(chain.result)
    if verdict := (yield from opening("opening-expansion", chain.result, run, ticks)):
        return verdict
    yield from encode_circuit(chain, run)
    return (yield from apply_light_rules(chain, run))


def circuit_head_start(circuit: Circuit) -> int:
    return tunables.CIRCUIT_HEAD_START_TICKS + tunables.CIRCUIT_HEAD_START_TICKS_PER_LITERAL * circuit.size


def encode_circuit(chain: Chain, run: Run) -> Work[None]:
    from ehsp.circuit.clauses import encoded

    with run.step("encoding"):
        chain.append((yield from encoded(chain.result, run)))


def simplify_clauses(cnf: Cnf, run: Run, simplification: str, options: Options) -> Work[Simplified]:
    run.stage = "simplifying"
    with run.step(RECORDS[simplification]):
        simplified = yield from simplify(cnf, replace(run, options=options))
        run.counts["simplified_literals"] = simplified.result.size
    run.stage = "solving"
    return simplified


def apply_rules(chain: Chain, run: Run, simplification: str, options: Options) -> Work[Verdict | None]:
    simplified = yield from simplify_clauses(chain.result, run, simplification, options)
    chain.append(simplified)
    if simplified.truth is None:
        return None
    return trivial_verdict(simplified.truth, simplified.result.level, run.certify)


def apply_light_rules(chain: Chain, run: Run) -> Work[Verdict | None]:
    return apply_rules(chain, run, LIGHT, run.options.with_rules(*LIGHT_RULES))


def search_briefly(chain: Chain, run: Run) -> Work[Verdict | None]:
    if chain.result.size > tunables.OPENING_LITERALS:
        return None
    return (yield from opening("opening-qcdcl", chain.result, run, tunables.OPENING_TICKS))


def derive_signs(chain: Chain, run: Run) -> Work[None]:
    """Signs that follow no pattern give way to ones that follow the structure."""
    if run.options.structural_signs:
        with run.step(RECORDS[LIGHT]):
            if step := (yield from with_structural_signs(chain.result, run)):
                chain.append(step)


def simplify_dqbf(chain: Chain, run: Run) -> Work[Verdict | None]:
    """To a `Dqbf`. All the rules decide more than the light ones, but they may destroy gates, so both are tried."""
    from ehsp.circuit.dqbf import dqbf_of

    if isinstance(chain.result, Cnf):
        clauses = chain.result
        best = yield from _dqbf_after(clauses, run, LIGHT, run.options.with_rules(*LIGHT_RULES))
    else:
        clauses, best = None, Chain(chain.result)
        with run.step("sweeping"):
            best.append((yield from dqbf_of(chain.result, run)))
    if best.result.output > TRUE:
        full = yield from _dqbf_after(clauses or chain.result.clauses, run, FULL, run.options)
        if full.result.output <= TRUE or full.result.existential_count < best.result.existential_count:
            best = full
    chain.append(best)
    return _if_constant(best.result, run)


def extract_dqbf(chain: Chain, run: Run) -> Work[Verdict | None]:
    """To a `Dqbf` by gates alone, which hold play by play. The rules draw on other plays, so they lose refutations."""
    from ehsp.circuit.dqbf import dqbf_of

    with run.step("extracting-gates"):
        chain.append((yield from dqbf_of(chain.result, run, is_unreduced=True)))
    return _if_constant(chain.result, run)


def _if_constant(dqbf: "Dqbf", run: Run) -> Verdict | None:
    from ehsp.search.dqbf.linear import refuted

    if dqbf.output == FALSE:
        return refuted(dqbf, None, run)
    return trivial_verdict(True, dqbf.players, run.certify) if dqbf.output == TRUE else None


def _dqbf_after(cnf: Cnf, run: Run, simplification: str, options: Options) -> Work[Chain]:
    from ehsp.circuit.dqbf import constant_dqbf, dqbf_of

    simplified = yield from simplify_clauses(cnf, run, simplification, options)
    chain = Chain(cnf)
    chain.append(simplified)
    if simplified.truth is not None:
        chain.append(constant_dqbf(simplified.truth, simplified.result.level))
    else:
        with run.step("extracting-gates"):
            chain.append((yield from dqbf_of(simplified.result, run)))
    return chain
