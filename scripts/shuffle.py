"""Copy a folder's QDIMACS files with variables renamed at random, and clauses and literals shuffled.

python scripts/shuffle.py FOLDER COPY
"""

import random
import sys
from pathlib import Path

import ehsp


def shuffled(formula, rng):
    variables = [variable for _, block in formula.prefix for variable in block]
    renamed = dict(zip(variables, rng.sample(range(1, len(variables) + 1), len(variables)), strict=True))
    renamed |= {-old: -new for old, new in renamed.items()}
    clauses = [[renamed[literal] for literal in rng.sample(clause, len(clause))] for clause in formula.clauses]
    rng.shuffle(clauses)
    return ehsp.Formula([(kind, [renamed[variable] for variable in block]) for kind, block in formula.prefix], clauses)


if __name__ == "__main__":
    folder, copy = map(Path, sys.argv[1:])
    for path in folder.rglob("*.qdimacs"):
        (target := copy / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        ehsp.write(shuffled(ehsp.read(path), random.Random(0)), target)
