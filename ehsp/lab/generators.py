"""Random and crafted families. Each docstring is the family's help in `ehsp generate`."""

import random
from collections.abc import Callable, Sequence

from ehsp.api.formula import Formula

Prefix = list[tuple[str, list[int]]]


def _alternating(blocks: int, variables: int) -> Prefix:
    """Blocks of nearly equal size, the innermost existential."""
    if variables < blocks:
        raise ValueError("every block needs a variable")
    cuts = [1 + variables * block // blocks for block in range(blocks + 1)]
    return [("ae"[(blocks - block) % 2], list(range(cuts[block], cuts[block + 1]))) for block in range(blocks)]


def _literals(rng: random.Random, variables: Sequence[int], count: int) -> list[int]:
    if count > len(variables):
        raise ValueError(f"a clause cannot hold {count} of {len(variables)} variables")
    return [rng.choice((1, -1)) * variable for variable in rng.sample(variables, count)]


def _uniform(rng: random.Random, prefix: Prefix, lengths: list[int], existentials: int) -> Formula:
    """A clause is drawn again until it holds this many existentials."""
    variables = range(1, prefix[-1][1][-1] + 1)
    existential = {variable for kind, block in prefix if kind == "e" for variable in block}
    if existentials > min(*lengths, len(existential)):
        raise ValueError(f"a clause needs {existentials} existentials")
    matrix: list[list[int]] = []
    while len(matrix) < len(lengths):
        clause = _literals(rng, variables, lengths[len(matrix)])
        if sum(abs(literal) in existential for literal in clause) >= existentials:
            matrix.append(clause)
    return Formula(prefix, matrix)


def fixed_length(blocks: int = 3, width: int = 20, clauses: int = 120, length: int = 5, seed: int = 0) -> Formula:
    """Random clauses of one length (Cadoli, Giovanardi and Schaerf).

    Blocks of --width variables, the innermost existential. Each clause holds an existential. No known answer.
    """
    return _uniform(random.Random(seed), _alternating(blocks, blocks * width), [length] * clauses, 1)


def model_a(blocks: int = 4, width: int = 30, clauses: int = 360, length: int = 5, seed: int = 0) -> Formula:
    """Gent and Walsh's Model A.

    As fixed-length, but each clause holds at least two existentials. No known answer.
    """
    return _uniform(random.Random(seed), _alternating(blocks, blocks * width), [length] * clauses, 2)


def ehspqbf(levels: int = 3, variables: int = 60, clauses: int = 80, length: int = 5, seed: int = 0) -> Formula:
    """Random by levels, variables, clauses and greatest length, as in the EHSPQBF paper.

    The paper gives no more than those four. Here the levels share the variables equally, lengths are uniform from 2,
    and each clause holds two existentials. No known answer.
    """
    rng, prefix = random.Random(seed), _alternating(levels, variables)
    return _uniform(rng, prefix, [rng.randint(min(2, length), length) for _ in range(clauses)], 2)


def chen_interian(
    blocks: int = 2, width: int = 60, clauses: int = 600, universals: int = 2, existentials: int = 3, seed: int = 0
) -> Formula:
    """Chen and Interian's model.

    Each clause takes --universals literals from every universal block and --existentials from every existential
    one. No known answer.
    """
    rng, prefix = random.Random(seed), _alternating(blocks, blocks * width)
    share = {"a": universals, "e": existentials}
    matrix = [[each for kind, block in prefix for each in _literals(rng, block, share[kind])] for _ in range(clauses)]
    return Formula(prefix, matrix)


def kbkf(size: int = 10) -> Formula:
    """Kleine Büning, Karpinski and Flögel's formulas. Always false.

    Refutations are exponential in Q-resolution, and short in QU-resolution and long-distance resolution.
    """
    stages = [(3 * stage + 1, 3 * stage + 2, 3 * stage + 3) for stage in range(size)]
    last = list(range(3 * size + 1, 4 * size + 1))
    prefix: Prefix = [block for d, e, x in stages for block in (("e", [d, e]), ("a", [x]))]
    clauses = [[-1, -2]]
    for (d, e, x), own in zip(stages, last, strict=True):
        following = [-(x + 1), -(x + 2)] if x < 3 * size else [-each for each in last]
        clauses += [[d, x, *following], [e, -x, *following], [x, own], [-x, own]]
    return Formula([*prefix, ("e", last)], clauses)


def equality(size: int = 10) -> Formula:
    """Beyersdorff, Blinkhorn and Hinde's equality formulas. Always false.

    The universal player wins only by copying the first block. Refutations are exponential in QU-resolution and by
    expansion, and short in long-distance resolution.
    """
    first, copies, differs = (list(range(1 + part * size, 1 + (part + 1) * size)) for part in range(3))
    clauses = [[s * x, s * u, -t] for x, u, t in zip(first, copies, differs, strict=True) for s in (1, -1)]
    return Formula([("e", first), ("a", copies), ("e", differs)], [*clauses, differs])


def parity(size: int = 10) -> Formula:
    """Beyersdorff, Chew and Janota's parity formulas. Always false.

    The universal player wins only by the parity of the first block. Refutations are exponential in QU-resolution, and
    short by expansion.
    """
    universal, chain = size + 1, [1, *range(size + 2, 2 * size + 1)]
    clauses = [[universal, chain[-1]], [-universal, -chain[-1]]]
    for before, bit, after in zip(chain, range(2, size + 1), chain[1:], strict=False):
        clauses += [[a * before, b * bit, -a * b * after] for a in (1, -1) for b in (1, -1)]
    return Formula([("e", list(range(1, size + 1))), ("a", [universal]), ("e", chain[1:])], clauses)


FAMILIES: dict[str, Callable[..., Formula]] = {
    family.__name__.replace("_", "-"): family
    for family in (fixed_length, model_a, ehspqbf, chen_interian, kbkf, equality, parity)
}
