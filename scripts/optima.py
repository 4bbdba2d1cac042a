"""Three seeded families of robust designs: `minimize` against loops of fresh solves, and listing against fresh solves.

python scripts/optima.py optima [Z3]    with the command of Z3, the same loop is also run on that
python scripts/optima.py lists
python scripts/optima.py certificates  the optimum, then with a certificate, and its check
"""

import itertools
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import ehsp
from ehsp.modelling.expressions import node_of
from ehsp.portfolio.warmup import load_every_stage

SECONDS, LISTED = 10, 30
PROOF_SECONDS = 30
# A claim, the variables that are sought, and their cost.
Design = tuple[ehsp.Bit, list[Any], ehsp.Integer]


def total(summands: list[Any]) -> Any:
    """A balanced tree, which is the best that a user could give the loops."""
    return summands[0] if len(summands) == 1 else total(summands[::2]) + total(summands[1::2])


def network(nodes: int, failures: int) -> Design:
    """Buy links so that no cut is left without one after any few fail."""
    rng, pairs = random.Random(nodes), list(itertools.combinations(range(nodes), 2))
    ring = {tuple(sorted((node, (node + step) % nodes))) for node in range(nodes) for step in (1, 2)}
    links = sorted(ring | set(rng.sample(pairs, nodes // 2)))
    built, failed, side = ehsp.word("built", len(links)), ehsp.word("failed", len(links)), ehsp.word("side", nodes)
    crosses = ehsp.any_of(built[n] & ~failed[n] & (side[a] != side[b]) for n, (a, b) in enumerate(links))
    is_attack = ehsp.at_most(failures, failed) & ~side[0] & (side != 0)
    return (
        ehsp.forall([failed, side], ehsp.implies(is_attack, crosses)),
        [built],
        total([rng.randint(1, 9) * each for each in built]),
    )


def cover(sites: int, failures: int) -> Design:
    """Open sites so that every client keeps one after any few fail."""
    rng, opened, failed = random.Random(sites), ehsp.word("opened", sites), ehsp.word("failed", sites)
    near = [rng.sample(range(sites), failures + 4) for _ in range(sites)]
    serves = ehsp.all_of(ehsp.any_of(opened[site] & ~failed[site] for site in own) for own in near)
    return (
        ehsp.forall(failed, ehsp.implies(ehsp.at_most(failures, failed), serves)),
        [opened],
        total([rng.randint(1, 9) * each for each in opened]),
    )


TRICKS: dict[str, Callable[[ehsp.Word], ehsp.Word]] = {
    "lowest one": lambda x: x & -x,
    "up to the lowest one": lambda x: x ^ (x - 1),
    "lowest zero": lambda x: ~x & (x + 1),
    "without the lowest run": lambda x: ((x | (x - 1)) + 1) & x,
}


def program(trick: str, width: int) -> Design:
    """The fewest of five instructions that do a trick."""
    x = ehsp.word("x", width)
    values, holes, used = [x, ehsp.constant(1, width)], list[ehsp.Choice](), list[ehsp.Bit]()
    for line in range(5):
        op = ehsp.choice(f"op{line}", ["skip", "add", "sub", "and", "or", "xor"])
        other = ehsp.choice(f"other{line}", range(len(values)))
        a, b = values[-1] if line else x, ehsp.select(other, values)
        values.append(ehsp.select(op, [a, a + b, a - b, a & b, a | b, a ^ b]))
        holes, used = [*holes, op, other], [*used, op != "skip"]
    return ehsp.forall(x, values[-1] == TRICKS[trick](x)), holes, total(used)


CASES: list[tuple[Callable[..., Design], int | str, int]] = [
    *((network, nodes, failures) for failures in (1, 2) for nodes in (6, 8, 10, 12, 14)),
    *((cover, sites, failures) for failures in (1, 2) for sites in (15, 20, 30, 40, 50)),
    *((program, trick, width) for trick in TRICKS for width in (8, 16, 32)),
]


def by_minimize(claim: ehsp.Bit, cost: ehsp.Integer) -> int | None:
    best = ehsp.minimize(claim, cost, timeout=SECONDS)
    assert best.value is None or isinstance(best.value, int)
    return best.value if best.optimal else None


def bisected(is_possible: Callable[[int, float], bool | None], greatest: int) -> int | None:
    """`is_possible` takes a bound and the seconds left, and gives True, False or None."""
    low, high, deadline = 0, greatest, time.monotonic() + SECONDS
    while low < high:
        answer = is_possible(middle := (low + high) // 2, max(0.01, deadline - time.monotonic()))
        if answer is None or time.monotonic() > deadline:
            return None
        low, high = (low, middle) if answer else (middle + 1, high)
    return low


def highest(cost: ehsp.Integer) -> int:
    return node_of(cost).sort.greatest


def by_fresh_solves(claim: ehsp.Bit, cost: ehsp.Integer) -> int | None:
    return bisected(lambda bound, seconds: ehsp.solve(claim & (cost <= bound), timeout=seconds).truth, highest(cost))


def by_z3(command: str, claim: ehsp.Bit, cost: ehsp.Integer) -> int | None:
    def is_possible(bound: int, seconds: float) -> bool | None:
        with TemporaryDirectory() as folder:
            ehsp.write(claim & (cost <= bound), path := Path(folder, "f.smt2"))
            done = subprocess.run([command, f"-t:{int(1000 * seconds)}", path], capture_output=True, text=True)
        return {"sat": True, "unsat": False}.get(done.stdout.strip())

    return bisected(is_possible, highest(cost))


def timed(function: Callable[..., int | None], *arguments: object) -> tuple[int | None, float]:
    started = time.monotonic()
    return function(*arguments), time.monotonic() - started


def by_listing(claim: ehsp.Bit, _holes: list[Any]) -> int:
    return len(list(ehsp.Solver(claim).assignments(limit=LISTED)))


def by_blocking(claim: ehsp.Bit, holes: list[Any]) -> int:
    rest, count = claim, 0
    while count < LISTED and (values := ehsp.solve(rest).assignment):
        rest, count = rest & ehsp.any_of(hole != values[hole] for hole in holes), count + 1
    return count


def by_certificate(claim: ehsp.Bit, cost: Any) -> int | None:
    """None unless the proof of the optimum is found, stored and accepted in time."""
    best = ehsp.minimize(claim, cost, certificate=True, timeout=PROOF_SECONDS)
    if best.reason or not best.strategy:
        return None
    with tempfile.TemporaryDirectory() as folder:
        best.strategy.save(path := Path(folder, "optimum.smt2"))
        try:
            ehsp.check(claim, ehsp.Strategy.load(path), cost=cost, timeout=PROOF_SECONDS)
        except TimeoutError:
            return None
    return cast(int, best.value)


def main(experiment: str, *peers: str) -> None:
    load_every_stage()
    is_listing = experiment == "lists"
    methods: list[Callable[..., int | None]] = [by_listing, by_blocking]
    if experiment == "certificates":
        methods = [by_minimize, by_certificate]
    elif not is_listing:
        methods = [by_minimize, by_fresh_solves, *(partial(by_z3, peer) for peer in peers)]
    for family, *size in CASES:
        claim, holes, cost = family(*size)
        runs = [timed(method, claim, holes if is_listing else cost) for method in methods]
        assert len({value for value, _ in runs} - {None}) <= 1, runs
        print(family.__name__, *size, *(f"{value} in {seconds:.2f}" for value, seconds in runs), sep="\t", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["optima"], ["lists"], ["certificates"]):
        sys.exit(__doc__)
    main(*sys.argv[1:])
