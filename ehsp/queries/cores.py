"""Cores: of some members that together make a player lose, a minimal set that does, or a smallest one.

Members are dropped in runs, shrinking to each new core (Lonsing and Egly, "Incrementally Computing Minimal
Unsatisfiable Cores of QBFs via a Clause Group Solver API"). A smallest core is a smallest set that hits every
correction set (Ignatiev and others, "Smallest MUS Extraction with Minimal Hitting Set Dualization").
"""

from collections.abc import Callable, Sequence

from ehsp.kernels.work import Run, Work
from ehsp.terms.derived import at_least
from ehsp.terms.graph import Terms, variable

ANY, MINIMAL, SMALLEST = KINDS = "any", "minimal", "smallest"
# From the places of some members: those of them that suffice for the loss, or None if there is no loss.
Refuter = Callable[[list[int]], Work[Sequence[int] | None]]
Tell = Callable[[list[int]], object]


def shrunk_core(kind: str, core: list[int], count: int, refute: Refuter, run: Run, tell: Tell) -> Work[list[int]]:
    """From any core among `count` members. It tells each smaller one."""

    def counted(places: list[int]) -> Work[Sequence[int] | None]:
        run.counts["core_calls"] += 1
        return refute(places)

    if kind != ANY:
        core = yield from _minimal(core, counted, tell)
    if kind == SMALLEST:
        core = yield from _smallest(core, count, counted, run)
    return core


def _minimal(core: list[int], refute: Refuter, tell: Tell) -> Work[list[int]]:
    """The run grows while dropping it works, so a few needed members among many take few calls, and all no more."""
    needed, untried, run = list[int](), core, max(1, len(core) // 2)
    while untried:
        run = min(run, len(untried))
        if (smaller := (yield from refute(sorted(needed + untried[run:])))) is not None:
            left = set(smaller)
            untried, run = [each for each in untried[run:] if each in left], run + (run + 1) // 2
            tell(sorted(needed + untried))
        elif run > 1:
            run //= 2
        else:
            needed.append(untried.pop(0))
    return sorted(needed)


def _correction_set(harmless: list[int], count: int, refute: Refuter) -> Work[list[int]]:
    """The members that are left when as many as can be have joined those that make no loss."""
    untried, correction = sorted(set(range(count)).difference(harmless)), list[int]()
    run = max(1, len(untried) // 2)
    while untried:
        if (yield from refute(sorted(harmless + untried[:run]))) is None:
            harmless, untried, run = harmless + untried[:run], untried[run:], 2 * run
        elif (run := min(run, len(untried))) > 1:
            run //= 2
        else:
            correction.append(untried.pop(0))
    return correction


def _smallest(core: list[int], count: int, refute: Refuter, run: Run) -> Work[list[int]]:
    from ehsp.terms.oracle import Oracle

    terms, chosen, corrections = Terms(run.poll), [variable("", 1) for _ in range(count)], list[list[int]]()
    for size in range(len(core)):
        oracle = Oracle(chosen, run, run.seed)
        hits = [terms.any_of([chosen[each] for each in correction]) for correction in corrections]
        yield from oracle.require(terms.all_of([terms.inverted(at_least(terms, [size + 1], chosen)[0]), *hits]))
        while (values := (yield from oracle.values())) is not None:
            places = [place for place, each in enumerate(chosen) if values[each]]
            if (yield from refute(places)) is not None:
                return places
            corrections.append((yield from _correction_set(places, count, refute)))
            yield from oracle.require(terms.any_of([chosen[each] for each in corrections[-1]]))
    return core
