"""Synthesise functions from three relations on words, check them, and print times and sizes.

python scripts/relations.py
"""

import time

import ehsp
from ehsp import exists, forall, word


def subtraction(width):
    a, b, total = (word(name, width) for name in ("a", "b", "total"))
    return forall([a, total], exists(b, a + b == total))


def minimum(width):
    a, b, least = (word(name, width) for name in ("a", "b", "least"))
    return forall([a, b], exists(least, (least <= a) & (least <= b) & ((least == a) | (least == b))))


def factors(width):
    product, p, q = word("product", width), word("p", width - 1), word("q", width // 2)
    whole = p.width + q.width
    multiplies = p.resized(whole) * q.resized(whole) == product.resized(whole)
    return forall(product, exists([p, q], multiplies & (p > 1) & (q > 1)))


if __name__ == "__main__":
    for relation, width in (subtraction, 64), (minimum, 32), (factors, 12):
        started = time.perf_counter()
        functions = ehsp.synthesize(claim := relation(width))
        found = time.perf_counter()
        ehsp.check(claim, functions)
        cells = f"{found - started:.2f}", f"{functions.gate_count:,}", f"{time.perf_counter() - found:.2f}"
        print("|", " | ".join([f"{width}-bit {relation.__name__}", *cells]), "|", flush=True)
