"""`ehsp optimize`."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import click

from ehsp.api.asking import Answer, Tell
from ehsp.api.best import Optimum, best_move, renewed
from ehsp.api.goals import Cost, Goals, goals_of, own_goals
from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.api.strategy import certificate_of
from ehsp.base.errors import EhspError
from ehsp.cli import common, streams
from ehsp.cli.asking import Reply, ask_file, print_reply
from ehsp.cli.proving import Proof, prove
from ehsp.cli.weights import costs_in
from ehsp.formats.answers import answer_lines, spelled
from ehsp.logic.instance import Subject
from ehsp.logic.words import Words, in_words
from ehsp.terms.certificate import ORDERS

UNPROVED = "it has no certificate yet"


def _spelled(cost: Cost | None) -> str:
    return " ".join(map(str, cost)) if isinstance(cost, tuple) else str(cost)


def _front_lines(best: Optimum) -> Iterator[str]:
    for each in best.front:
        yield f"c {'point' if each.optimal else 'unproved point'} {_spelled(each.value)}"
        yield f"V {' '.join([*spelled(each.assignment or {}), '0'])}"


def _facts(best: Optimum, words: Words) -> dict[str, Any]:
    def plain(cost: Cost | None) -> object:
        return (
            list(map(plain, cost)) if isinstance(cost, tuple) else float(cost) if isinstance(cost, Fraction) else cost
        )

    assignment = best.assignment and in_words(best.assignment, words)
    facts = {"value": plain(best.value), "bound": plain(best.bound), "optimal": best.optimal, "assignment": assignment}
    return facts | ({"front": [_facts(each, words) for each in best.front]} if best.front else {})


@click.command("optimize", short_help="Find the best winning move.")
@click.argument("file")
@common.weights_option
@click.option("--order", type=click.Choice(ORDERS), help="Of several costs. By default the first counts most.")
@click.option("--maximize", is_flag=True, help="Seek the greatest cost.")
@click.option("--certificate", metavar="FILE", help="Write a strategy that begins with the best move, and its proof.")
@common.verify_option
@common.query_options
def command(
    file: str,
    weights: tuple[str, ...],
    order: str | None,
    maximize: bool,
    certificate: str | None,
    verify: bool,
    **flags: Any,
) -> int:
    """Find the outermost player's winning move of least cost. By default each true variable costs 1.

    Prints `o VALUE` for each better move, then the usual answer, and `s OPTIMUM FOUND` once that is proved. At a limit
    the answer has the best move so far. SMT-LIB's own objectives and soft assertions apply unless weights are given.
    Each cost has its own number in the `o` line.
    """
    if certificate == "-":
        raise click.UsageError("the `o` lines take standard output, so give the certificate a name")
    streams.check_outputs([file, *weights], certificate)
    request, printed = common.request_of(file, bool(certificate or verify), **flags), set[Cost | None]([None])

    # Weights on standard input can be read only once.
    given = list[Any]()

    def choose_goals(stack: IncrementalSubject) -> Goals:
        if weights:
            given[:] = given or [costs_in(weights, stack)]
            return goals_of(stack, given[0], maximize, order, request.run)
        if maximize and not all(each.is_maximised for each in stack.subject.objectives):
            raise EhspError(f"{file} asks to minimize, so --maximize needs --weights")
        return own_goals(stack, maximize, order, request.run)

    def asker(subject: Subject, tell: Tell) -> Answer[Optimum]:
        def in_bits(best: Optimum) -> Optimum:
            bits = None if best.witness is None else subject.signature.assignment(best.witness)
            return replace(best, assignment=bits, strategy=None, front=list(map(in_bits, best.front)))

        answer = best_move(
            subject, choose_goals, request.run, lambda best: tell(replace(in_bits(best), reason=UNPROVED))
        )
        if answer.value is None:
            return answer
        if strategy := answer.value.strategy:
            if answer.value.witness is not None and not certificate_of(strategy).optimality:
                streams.remark("the certificate shows that the move wins, and not that it is the best")
            prove(subject, certificate_of(strategy), renewed(request.run), Proof(certificate, verify=verify))
        return Answer(replace(in_bits(answer.value), reason=None if strategy else UNPROVED), answer.cause)

    def show(reply: Reply[Optimum]) -> None:
        best = reply.value
        if best is not None and (value := (best.front or [best])[-1].value) not in printed and not request.as_json:
            printed.add(value)
            streams.emit_lines([f"o {_spelled(value)}"])

    reply = ask_file(request, asker, show, strict=not request.run.certify)
    best = reply.value
    if best is None or (verify and best.reason == UNPROVED):
        best = Optimum(None, None, False, None)
    lines = [
        *answer_lines(best.truth, reply.header.counts, None if best.front else best.assignment),
        *_front_lines(best),
    ]
    if best.bound is not None:
        lines.append("s OPTIMUM FOUND" if best.optimal else f"c no move is better than {_spelled(best.bound)}")
    return print_reply(request, reply, best.truth, lines, False, **_facts(best, reply.header.words))
