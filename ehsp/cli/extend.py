"""`ehsp extend`."""

import json
from dataclasses import replace

import click

from ehsp.api.extension import Extended, extended_proof, extended_witness
from ehsp.api.result import Result
from ehsp.base.errors import CertificateError, EhspError, FormatError
from ehsp.certify.fitting import identified
from ehsp.cli import common, streams
from ehsp.cli.deciding import moves_as_json
from ehsp.cli.proving import Proof, prove
from ehsp.cli.supervisor import supervise
from ehsp.formats import maps
from ehsp.formats.answers import Answer, answer_lines, read_claim, spelled
from ehsp.kernels.work import Run
from ehsp.logic.refutation import Plays
from ehsp.preprocess.maps import Map


def _extended(way_back: Map, answer: Answer, run: Run, verify: bool) -> Extended:
    try:
        return extended_witness(way_back, answer.literals(way_back.simpler), answer.truth, run, verify)
    except ValueError as error:
        place = f", line {answer.rows[0][1]}" if len(answer.rows) == 1 else ""
        raise error if isinstance(error, FormatError) else EhspError(f"{answer.file}{place}: {error}") from None


def _answer_lines(way_back: Map, answer: Answer, run: Run, verify: bool, as_json: bool) -> list[str]:
    original, solutions = way_back.original, answer.solutions()
    answer.check_counts(way_back.simpler, "the simplified formula of this map")
    found = [] if answer.truth is None else [_extended(way_back, each, run, verify) for each in solutions]
    if not all(each.is_proved for each in found):
        streams.remark("a short solve neither proved nor refuted this answer; --verify goes on until it does")
    witnesses = dict.fromkeys(tuple(each.witness) for each in found if each.witness is not None)
    assignments = [original.assignment(list(each)) for each in witnesses]
    if as_json:
        results = [Result(answer.truth, assignment=each) for each in assignments] or [Result(answer.truth)]
        return [json.dumps({"truth": answer.truth} | moves_as_json(each, original.words)) for each in results]
    if len(solutions) == 1 or not assignments:
        return answer_lines(answer.truth, original.header, assignments[0] if assignments else None)
    listed = [" ".join(["V", *spelled(each), "0"]) for each in assignments]
    # Simplifying keeps the truth, and not every winning move.
    count = f"c {len(listed)} winning assignments; there may be more"
    return [*answer_lines(answer.truth, original.header, None), *listed, count]


@click.command("extend", short_help="Carry an answer back through `preprocess`.")
@click.argument("map_path", metavar="MAP")
@click.argument("answer")
@click.option("--certificate", metavar="FILE", help="Where to write an extended certificate; else standard output.")
@common.layout_option
@click.option("--verify", is_flag=True, help="Prove a plain answer in full, and check an extended certificate too.")
@click.option("--json", "as_json", is_flag=True, help="Print each witness as a JSON object, with words as values.")
@common.timeout_option
@common.ticks_option
@common.lenient_option
def command(
    map_path: str,
    answer: str,
    certificate: str | None,
    layout: str | None,
    verify: bool,
    as_json: bool,
    timeout: float | None,
    ticks: int | None,
    lenient: bool,
) -> int:
    """Turn ANSWER for the simplified formula into one for the original; - is standard input.

    ANSWER is any solver's output, bare values, a list of solutions, or a certificate. A certificate is checked.
    Values are checked against the clauses, and a short solve tries to refute the claim. What ANSWER leaves out is
    worked out by solving.
    """
    streams.check_outputs([map_path, answer], certificate)
    common.check_layout(certificate or "-", layout)

    def task(_tell: object) -> bool | None:
        way_back, claim = maps.load(streams.source_of(map_path)), read_claim(streams.source_of(answer), lenient)
        run.stage = "extending"
        if isinstance(claim, Answer):
            if certificate:
                raise EhspError(f"{claim.file}: a plain answer holds no certificate to extend")
            claim.truth = claim.truth_for(way_back.simpler)
            streams.emit_lines(_answer_lines(way_back, claim, run, verify, as_json))
            return claim.truth
        if as_json:
            raise EhspError(f"{answer}: --json is for values, and this is a certificate")
        if not isinstance(claim, Plays) and claim.gates:
            claim = replace(claim, gates=identified(way_back.simpler, claim.gates))
        truth = not isinstance(claim, Plays) and claim.form.truth
        if not truth and way_back.original.matrix.dependencies:
            streams.remark("simplifying a DQBF hides the plays that refute it; working them out")
        elif not way_back.simplified.carries_strategy(truth):
            streams.remark("expansion or a dependency scheme hides some universal moves; working them out")
        try:
            extended = extended_proof(way_back, claim, run, verify)
        except CertificateError as error:
            raise EhspError(f"{answer}: no certificate for the simplified formula of this map: {error}") from None
        prove(way_back.original, extended, run, Proof(certificate or "-", layout))
        return truth

    run = Run(timeout=timeout, most_ticks=ticks)
    return streams.EXIT_STATUS[supervise(task, run)]
