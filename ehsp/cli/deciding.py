"""Solve a file or list its winning moves, and print the answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ehsp.api.asking import Answer, Tell, ask
from ehsp.api.result import Result
from ehsp.api.solving import solved
from ehsp.cli import streams
from ehsp.cli.asking import Header, Reply, Request, ask_file, print_reply
from ehsp.cli.proving import NO_PROOF, Proof, prove
from ehsp.formats.answers import answer_lines, spelled
from ehsp.kernels.work import Run
from ehsp.logic.instance import Subject
from ehsp.logic.words import Words, in_words


def _solved_as_far_as_read(subject: Subject, run: Run) -> Answer[Result]:
    """Raises FormatError unless the answer holds however a cut file went on."""
    instance, answer = subject.signature, ask(subject, solved, run, takes_own=True)
    if answer.value is None:
        return answer
    if instance.has_open_clause and answer.value.truth is False:
        shorter = ask(instance.without_open_clause(), solved, run, takes_own=True)
        if shorter.value is None or shorter.value.truth is False:
            return shorter
    instance.refuse_if_cut(answer.value.truth)
    return answer


def decide_file(request: Request, proof: Proof = NO_PROOF, recounts: bool = False) -> Reply[Result]:
    """With `recounts`, the header has the largest variable and the clauses that count, as DepQBF's answer does."""

    def asker(subject: Subject, tell: Tell) -> Answer[Result]:
        instance = subject.signature
        if recounts:
            clause_count = instance.cnf.clause_count - len(instance.cnf.tautologies())
            tell(Header((int(instance.numbers.max(initial=0)), clause_count), instance.words))
        if (result := (answer := _solved_as_far_as_read(subject, request.run)).value) is None:
            return answer
        if request.run.certify:
            from ehsp.api.strategy import proof_of

            prove(subject, proof_of(result.strategy or result.refutation), request.run, proof)
        # V lines are of bits, so that other tools can read them.
        bits = None if result.witness is None else instance.assignment(result.witness)
        return Answer(replace(result, strategy=None, refutation=None, assignment=bits))

    return ask_file(request, asker, may_be_cut=True)


class Listed(NamedTuple):
    reply: Reply[Result]
    moves: int
    is_complete: bool


def list_file(request: Request, limit: int | None, lines_of: Callable[[Header, Result, int], list[str]]) -> Listed:
    """`lines_of` also gets how many moves came before."""
    from ehsp.api.incremental import listed

    moves = 0

    def asker(subject: Subject, tell: Tell) -> Answer[Result]:
        instance = subject.signature
        winning = instance.matrix.outer_player_wins(True)

        def found(witness: list[int]) -> None:
            # Even where each move holds for a cut file, the whole file may have more.
            instance.refuse_if_cut(None)
            tell(Result(winning, witness, assignment=instance.assignment(witness)))

        if (answer := ask(subject, partial(listed, limit), request.run, found)).cause:
            return Answer(None if answer.value is None else Result(winning), answer.cause)
        instance.refuse_if_cut(truth := bool(answer.value) == winning)
        return Answer(Result(truth))

    def show(reply: Reply[Result]) -> None:
        nonlocal moves
        assert reply.value is not None
        streams.emit_lines(lines_of(reply.header, reply.value, moves))
        moves += 1

    reply = ask_file(request, asker, show, may_be_cut=True)
    reply.value = Result(None if reply.value is None else reply.value.truth)
    return Listed(reply, moves, not reply.reason and moves != limit)


def moves_as_json(result: Result, words: Words) -> dict[str, Any]:
    """Named variables appear as strings, with a minus when false. Where there are words, their values follow."""
    if result.assignment is None:
        return {"witness": None} | ({"assignment": None} if words else {})
    moves = zip(result.assignment, spelled(result.assignment), strict=True)
    witness = {"witness": [int(move) if isinstance(label, int) else move for label, move in moves]}
    return witness | ({"assignment": in_words(result.assignment, words)} if words else {})


def _print(request: Request, reply: Reply[Result], lines: list[str], aside: bool = False, **facts: Any) -> int:
    result = Result(None) if reply.value is None else reply.value
    request = request._replace(verbose=request.verbose or result.truth is None)
    if request.verbose and result.engine:
        lines.append(f"c engine {result.engine}")
    if request.as_json:
        facts = moves_as_json(result, reply.header.words) | {"engine": result.engine} | facts
    return print_reply(request, reply, result.truth, lines, aside, **facts)


def print_answer(request: Request, proof: Proof = NO_PROOF) -> int:
    """Returns the exit status."""
    reply = decide_file(request, proof)
    result = Result(None) if reply.value is None else reply.value
    lines = answer_lines(result.truth, reply.header.counts, result.assignment)
    return _print(request, reply, lines, aside=proof.certificate == "-")


def print_list(request: Request, limit: int | None) -> int:
    import json

    def lines_of(header: Header, result: Result, before: int) -> list[str]:
        if request.as_json:
            return [json.dumps(moves_as_json(result, header.words))]
        first = [] if before else answer_lines(result.truth, header.counts, None)
        return [*first, " ".join(["V", *spelled(result.assignment or {}), "0"])]

    reply, moves, is_complete = list_file(request, limit, lines_of)
    assert reply.value is not None
    lines = [] if moves else answer_lines(reply.value.truth, reply.header.counts, None)
    lines.append(f"c {moves} winning assignments" + ("" if is_complete else "; there may be more"))
    return _print(request, reply, lines, witnesses=moves, complete=is_complete)
