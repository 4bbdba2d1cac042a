"""The preprocessor on its own, and the way back from its result."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from ehsp.api.asking import Listening, ask, new_run
from ehsp.api.formula import Claim, Formula, Stated, formula_of, instance_of
from ehsp.api.keeping import with_kept
from ehsp.api.strategy import Refutation, Strategy, proof_of
from ehsp.base.atomic import FilePath
from ehsp.base.report import Record
from ehsp.kernels import I64
from ehsp.kernels.work import Run, Stopped, Work
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.refutation import Plays
from ehsp.logic.words import in_words
from ehsp.parallel.watching import watched
from ehsp.preprocess.ledger import Ledger, RuleRecord
from ehsp.preprocess.maps import Map, numbers_after
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import started
from ehsp.queries.simplifying import simplify_patiently

# The rules stop early enough to leave time for reading the formula back.
SECONDS_PER_LITERAL_READ_BACK = 1e-7
USUAL_GROWTH = 4


class Simplification:
    """`formula` has the truth of the original. `truth` is that truth if simplifying found it, and None if not."""

    def __init__(self, way_back: Map | Claim) -> None:
        """Get one from `simplify` or `Simplification.load`. A formula stands for itself, unchanged."""
        self._given = way_back
        self.truth: bool | None = way_back.simplified.truth if isinstance(way_back, Map) else None
        self.stats: dict[str, float] = {}
        self.portfolio: list[Record] = []
        self.rules: list[RuleRecord] = []

    @cached_property
    def _map(self) -> Map:
        """Not made before it is needed, because the time may have run out while a model became a circuit."""
        if isinstance(self._given, Map):
            return self._given
        instance = instance_of(self._given)
        return Map(instance, Simplified.unchanged(instance.cnf), instance.numbers)

    @cached_property
    def formula(self) -> Formula:
        return formula_of(self._map.simpler)

    def save(self, path: FilePath) -> None:
        """Write the map file that `ehsp extend` and `load` read."""
        from ehsp.formats import maps

        maps.save(path, self._map)

    @classmethod
    def load(cls, path: FilePath) -> "Simplification":
        from ehsp.formats import maps

        return cls(maps.load(path))

    def extend(
        self,
        witness: Iterable[int] | None = None,
        *,
        truth: bool | None = None,
        verify: bool = False,
        timeout: float | None = None,
        ticks: int | None = None,
    ) -> list[int] | None:
        """The original's witness from one for `formula`, or None if the original's outermost player loses.

        Raises ValueError if the values break a clause, or if a short solve refutes the claim. With `verify` that solve
        runs to its end. Whatever is missing is worked out by solving `formula`.
        """
        from ehsp.api.extension import extended_witness

        run, moves = Run(timeout=timeout, most_ticks=ticks), () if witness is None else witness
        return watched(run, self._map.size, lambda: extended_witness(self._map, moves, truth, run, verify)).witness

    def assignment(self, witness: Iterable[int] | None = None, **keywords: Any) -> dict[Any, Any] | None:
        """As `extend`, but as a dictionary in the original's own names, with words and choices as values."""
        original, extended = self._map.original, self.extend(witness, **keywords)
        return None if extended is None else in_words(original.assignment(extended), original.words)

    def extend_strategy(
        self,
        strategy: Strategy | Refutation,
        *,
        verify: bool = False,
        timeout: float | None = None,
        ticks: int | None = None,
    ) -> Strategy | Refutation:
        """The original's strategy from one for `formula`. Raises CertificateError unless that one wins.

        Herbrand functions for the blocks that expansion or the dependency scheme changed are found by solving, and so
        is the refutation of a false DQBF. `verify` also checks the result against the original.
        """
        from ehsp.api.extension import extended_proof

        run, proof = Run(timeout=timeout, most_ticks=ticks), proof_of(strategy)
        extended = watched(run, self._map.size + proof.size, lambda: extended_proof(self._map, proof, run, verify))
        return Refutation(extended) if isinstance(extended, Plays) else Strategy(extended)


def simplify_in(
    run: Run, instance: Instance, kept: I64 | None = None, growth: float | None = None
) -> tuple[Map, list[RuleRecord]]:
    if run.options.own_rules:
        instance.matrix.require_linear("a function of your own")
    run.stage, run.numbers = "simplifying", instance.numbers
    workspace, work = started(instance.cnf, run, kept)
    workspace.ledger = ledger = Ledger(workspace.reading())
    # Whoever lists the rules wants to see just what those do.
    if run.options.rules is None:
        workspace.weighs, growth = True, growth or USUAL_GROWTH
        work = work if instance.cnf.dependencies else simplify_patiently(workspace)
    workspace.most_literals = growth and growth * instance.cnf.size
    # The workspace holds a sound formula after every step.
    with contextlib.suppress(Stopped), run.step("simplifying"):
        run.finish(work)
    simplified = workspace.result()
    numbers = numbers_after(instance, simplified, may_renumber=kept is None or not len(kept))
    return Map(instance, simplified, numbers), ledger.records(workspace.reading())


def simplify(
    formula: Claim,
    *,
    preset: str = "default",
    keep: Any = (),
    keep_outermost: bool = False,
    growth: float | None = None,
    timeout: float | None = None,
    ticks: int | None = None,
    seed: int = 0,
    progress: Listening | None = None,
    **options: Any,
) -> Simplification:
    """Simplify without calling a QBF engine. The variables in `keep` stay, with their numbers and meaning.

    `keep` takes numbers, ranges, names and patterns. The result has at most `growth` times the formula's literals.
    """
    if growth is not None and not growth >= 1:
        raise ValueError(f"growth is a factor of 1 or more, not {growth!r}")
    run = new_run(
        preset=preset, timeout=timeout, ticks=ticks, seed=seed, progress=progress, jobs=1, cluster=None, **options
    )

    def simplified(subject: Subject, *_unused: object) -> Work[tuple[Map, list[RuleRecord]]]:
        instance, kept = with_kept(subject.signature, keep, keep_outermost)
        yield 0
        early.timeout = timeout and max(0, timeout - SECONDS_PER_LITERAL_READ_BACK * subject.size)
        return simplify_in(early, instance, kept, growth)

    early = replace(run)
    try:
        answer = ask(Stated(formula), simplified, run, takes_own=True)
    finally:
        early.interrupted = True
    way_back, rules = answer.value or (formula, [])
    simplification = Simplification(way_back)
    simplification.stats, simplification.portfolio, simplification.rules = run.stats(), run.records(), rules
    return simplification
