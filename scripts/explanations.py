"""explanations.py: time a minimal core among quantified requirements, and the smallest reason for a tree ensemble."""

import random
import time
from typing import Any

import ehsp

SECONDS = 10


def requirements(count: int, seed: int) -> list[ehsp.Bit]:
    """Each says that some parameters cope with every input. A hidden design meets all, but for three that clash."""
    rng, parameters = random.Random(seed), [ehsp.word(f"p{place}", 16) for place in range(40)]
    hidden, x, y = [rng.getrandbits(14) for _ in parameters], ehsp.word("x", 16), ehsp.word("y", 16)
    found = list[ehsp.Bit]()
    while len(found) < count - 3:
        first, second = rng.sample(range(len(parameters)), 2)
        p, q, load = parameters[first], parameters[second], rng.getrandbits(12)
        mask = hidden[first] & rng.getrandbits(16)
        found.append(
            rng.choice(
                [
                    ehsp.forall(x, ehsp.implies(x <= load, x + p <= hidden[first] + load)),
                    ehsp.forall(x, (x & mask) | p == p),
                    ehsp.forall(x, ehsp.implies(x < p, x + q < hidden[first] + hidden[second])),
                    ehsp.forall(x, ehsp.implies(x < hidden[first] // 2, ehsp.exists(y, (y < p) & (x + x == y)))),
                ]
            )
        )
    p, q, r = (ehsp.word(name, 16) for name in "pqr")
    found += [ehsp.forall(x, ehsp.implies(x <= a, x < b)) for a, b in ((p, q), (q, r), (r, p))]
    rng.shuffle(found)
    return found


def ensemble(features: int, seed: int) -> tuple[ehsp.Bit, list[ehsp.Bit]]:
    """That the chosen features, at the values of one sample, fix the vote of 25 trees of depth 4."""
    rng, words = random.Random(seed), [ehsp.word(f"x{place}", 8) for place in range(features)]
    sample, chosen = [rng.getrandbits(8) for _ in words], [ehsp.bit(f"keep{place}") for place in range(features)]

    def tree(depth: int) -> Any:
        if not depth:
            return rng.randrange(-20, 21)
        return ehsp.ite(rng.choice(words) < rng.randrange(32, 224), tree(depth - 1), tree(depth - 1))

    vote = sum(tree(4) for _ in range(25)) > 0
    outcome = ehsp.evaluate(vote, dict(zip(words, sample, strict=True)))
    agrees = [ehsp.implies(keep, each == value) for keep, each, value in zip(chosen, words, sample, strict=True)]
    return ehsp.forall(words, ehsp.implies(ehsp.all_of(agrees), vote == outcome)), chosen


def by_dropping(claim: ehsp.Bit, chosen: list[ehsp.Bit]) -> int:
    values = dict.fromkeys(chosen, True)
    with ehsp.Solver(claim) as solver:
        for each in chosen:
            values[each] = not solver.solve(values | {each: False}).truth
    return sum(values.values())


def is_subset_minimal(claim: ehsp.Bit, values: dict[Any, Any]) -> bool:
    with ehsp.Solver(claim) as solver:
        return not any(solver.solve(values | {name: False}).truth for name, is_kept in values.items() if is_kept)


def main() -> None:
    for seed in range(3):
        asked, started = requirements(200, seed), time.monotonic()
        result = ehsp.Solver().solve(asked, core="minimal", timeout=6 * SECONDS)
        print(f"core of {len(result.core or ())} among 200 in {time.monotonic() - started:.1f} s", result.reason or "")
    for features in (20, 30, 40, 50):
        (claim, chosen), started = ensemble(features, features), time.monotonic()
        size, seconds = by_dropping(claim, chosen), time.monotonic() - started
        best = ehsp.minimize(claim, ehsp.Word(chosen).count_ones(), timeout=2 * seconds)
        is_minimal = best.assignment is not None and is_subset_minimal(claim, dict(best.assignment))
        print(
            f"{features} features: the loop keeps {size} in {seconds:.2f} s, and in twice that minimize keeps", end=" "
        )
        print(best.value, "(subset-minimal)" if is_minimal else "(not subset-minimal)", flush=True)


if __name__ == "__main__":
    main()
