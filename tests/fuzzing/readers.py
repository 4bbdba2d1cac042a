"""Fuzz the readers: damage valid files, and expect a clear refusal or a usable result."""

import contextlib
import functools
import gzip
import random
from collections.abc import Callable
from pathlib import Path

import ehsp
from ehsp.api.formula import instance_of
from ehsp.formats.answers import Answer, answer_lines, read_claim
from ehsp.lab import generators, results
from ehsp.logic.refutation import Plays
from fuzzing.campaign import Campaign, scratch_file

STORED = Path(__file__).parents[1] / "stored"
WORDS = [
    *b"0 -0 - -1 1 e a p cnf c % d r V s 2147483647 2147483648 99999999999999999999 1e3 null true".split(),
    *b"( ) , ; = # and( xor( ite( exists( forall( output( free( aag aig i0 o0 result { } [ ] :".split(),
    *(b"\n", b"\r", b" ", b"\t", b"\0", b"\xff", b"\xef\xbb\xbf", b"\xff\xfe", b"\x1f\x8b", b'"'),
    *b"| _ ! #b #x1 let forall ite bvadd concat extract Bool BitVec :named define-fun assert push pop".split(),
]
NESTED_CIRCUIT = b"""#QCIR-G14
free(f)
forall(u)
output(-top)
pick = ite(f, u, -x)
some = exists(x; pick)
odd = xor(some, u)
top = and(odd, -some, f)
"""
DQDIMACS = b"p cnf 6 4\ne 6 0\na 1 2 0\nd 3 1 0\nd 4 2 0\ne 5 0\n1 3 -5 0\n-2 4 5 0\n-1 -3 -4 6 0\n2 3 -4 -6 0\n"
DQCIR = b"""#QCIR-G14
forall(p, q)
depend(u, p)
depend(v, q)
exists(w)
output(top)
sum = xor(u, v, p)
either = or(q, w)
top = ite(sum, either, -q)
"""
SCRIPT = b"""(set-info :source |two
lines|) ; a note
(define-sort W () (_ BitVec 3))
(declare-fun |k 1| () W) (declare-const b Bool)
(define-fun f ((a W) (c Bool)) W (ite c (bvadd a #b001) ((_ rotate_left 1) a)))
(push 1) (assert (! (not b) :named n)) (pop 1)
(assert (forall ((x W)) (let ((y (f x b))) (=> (= ((_ extract 1 0) y) (_ bv2 2)) (bvsle (bvudiv y |k 1|) x)))))
(check-sat)
"""


def damaged(rng: random.Random, content: bytes) -> bytes:
    for _ in range(rng.choice((1, 1, 2, 4))):
        begin = rng.randrange(len(content) + 1)
        end = min(len(content), begin + rng.choice((0, 1, 1, 1, 3, 20, len(content))))
        elsewhere = rng.randrange(len(content) + 1)
        patches = [b"", rng.choice(WORDS), rng.randbytes(1), b"%d" % rng.randrange(20), content[elsewhere:][:30]]
        content = content[:begin] + rng.choice(patches) + content[end:]
    return content


@functools.cache
def _samples() -> dict[str, tuple[bytes, Callable[[Path], object]]]:
    """Valid files, each with a use for it."""
    formula = generators.parity(3)

    def written(suffix: str, save: Callable[[Path], object]) -> bytes:
        with scratch_file(suffix) as path:
            save(path)
            return path.read_bytes()

    def save_formula(path: Path) -> None:
        ehsp.write(formula, path)

    def save_results(path: Path) -> None:
        job = results.Job("f", "d", "0", "s", "", False, 0, 1.0, 9)
        results.load(path)
        results.append(path, results.Row(job, True, "solved", 0.5, {"n": 1}))

    def use_formula(path: Path) -> None:
        read = ehsp.read(path, lenient=path.stat().st_size % 2 == 0)
        if strategy := ehsp.solve(read, certificate=True).strategy:
            try:
                ehsp.check(read, strategy)
            except ehsp.CertificateError as error:
                raise AssertionError(error) from None

    def use_claim(path: Path) -> None:
        if isinstance(claim := read_claim(path), Answer):
            claim.literals(instance_of(formula))
        else:
            with contextlib.suppress(ehsp.CertificateError):
                ehsp.check(formula, (ehsp.Refutation if isinstance(claim, Plays) else ehsp.Strategy)(claim))

    strategy = ehsp.solve(formula, certificate=True).strategy
    assert strategy is not None
    qdimacs = written("qdimacs", save_formula)
    return {
        "qdimacs": (qdimacs, use_formula),
        "gzip": (gzip.compress(qdimacs, mtime=0), use_formula),
        "qcir": (written("qcir", save_formula), use_formula),
        "dqdimacs": (DQDIMACS, use_formula),
        "dqcir": (DQCIR, use_formula),
        "smt2": (SCRIPT, use_formula),
        "nested-qcir": (NESTED_CIRCUIT, use_formula),
        "ascii-qaiger": (written("aag", save_formula), use_formula),
        "binary-qaiger": (written("aig", save_formula), use_formula),
        "aag": (written("aag", strategy.save), use_claim),
        "aig": (written("aig", strategy.save), use_claim),
        "words": ((STORED / "certificate-words-1.smt2").read_bytes(), use_claim),
        "refutation": ((STORED / "refutation-1-copies.aag").read_bytes(), use_claim),
        "optimum": (written("aag", ehsp.minimize(formula, {1: 2, 2: 1}, certificate=True).strategy.save), use_claim),
        "answer": ("\n".join(answer_lines(True, (6, 10), {1: True, 2: False})).encode(), use_claim),
        "map": (written("map", ehsp.simplify(formula).save), lambda path: ehsp.Simplification.load(path).extend()),
        "results": (written("results", save_results), results.load),
    }


def fault_at(seed, campaign):
    name, (content, use) = list(_samples().items())[seed % len(_samples())]
    content = damaged(random.Random(seed), content)
    with scratch_file("damaged") as path:
        path.write_bytes(content)
        try:
            use(path)
            campaign.seen[f"{name} read"] += 1
        except ehsp.FormatError:
            campaign.seen[f"{name} refused"] += 1
        except Exception as error:
            return f"{name}: {error!r} on {content[:400]!r}"
    return None


def faults_in_readers(seeds, seen):
    return [(seed, fault) for seed in seeds if (fault := fault_at(seed, Campaign(seen=seen)))]
