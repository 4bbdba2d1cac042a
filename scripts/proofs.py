"""Check certificates and extended witnesses on a folder of formulas, one file to a core.

python scripts/proofs.py certificates FOLDER   solve with --certificate in 30 s, check, and let ABC read it
python scripts/proofs.py synthesis FOLDER      synthesize in 60 s, and check
python scripts/proofs.py witnesses FOLDER      preprocess --map, then DepQBF 5 with --qdo, then extend and check
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ehsp.lab.campaign import formula_files
from ehsp.parallel.cores import usable_cores

EHSP = sys.executable, "-m", "ehsp"
SOLVE_SECONDS, CERTIFY_SECONDS, SYNTHESIS_SECONDS, CHECK_SECONDS = 10, 30, 60, 30
# What came of one file, and the gates of its certificate.
Outcome = tuple[list[str], int | None]


def run(*command: str | Path, seconds: float | None = None, **keywords: Any) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=seconds, **keywords)
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 0, "", "")


def answers(done: subprocess.CompletedProcess[str]) -> bool:
    return done.returncode in (10, 20)


def checked(file: Path, claim: Path | str, **keywords: Any) -> str:
    done = run(*EHSP, "check", file, claim, seconds=CHECK_SECONDS, **keywords)
    return "valid" if done.stdout.startswith("valid") else "not checked in time" if not done.returncode else "INVALID"


def gate_count(path: Path) -> int:
    with path.open("rb") as certificate:
        return int(certificate.readline().split()[5])


def certificates(file: Path, folder: Path) -> Outcome:
    facts, path = ["tried"], folder / ("c.smt2" if ".smt2" in file.suffixes else "c.aig")
    if not answers(run(*EHSP, "solve", file, "--certificate", path, seconds=CERTIFY_SECONDS)):
        return facts, None
    if path.suffix == ".smt2":
        return [*facts, "certified", checked(file, path)], None
    if (
        shutil.which("berkeley-abc")
        and "i/o" in run("berkeley-abc", "-c", "read c.aig; print_stats", cwd=folder).stdout
    ):
        facts.append("read by ABC")
    return [*facts, "certified", checked(file, path)], gate_count(path)


def synthesis(file: Path, folder: Path) -> Outcome:
    done = run(*EHSP, "synthesize", file, "--output", path := folder / "f.aig", seconds=SYNTHESIS_SECONDS)
    if done.returncode == 1:
        return ["refused"], None
    if not answers(done):
        return ["not synthesised"], None
    facts = ["true" if done.returncode == 10 else "false", checked(file, path)]
    return facts, gate_count(path)


def witnesses(file: Path, folder: Path) -> Outcome:
    run(*EHSP, "preprocess", file, "--emit", folder / "out", "--map", folder / "map")
    if not answers(answer := run("depqbf", "--qdo", folder / "out", seconds=SOLVE_SECONDS)):
        return [], None
    if not answers(extended := run(*EHSP, "extend", folder / "map", "-", input=answer.stdout, seconds=CHECK_SECONDS)):
        return ["answered", f"NOT EXTENDED {extended.stderr}"], None
    if "\nV " not in extended.stdout:
        return ["answered"], None
    return ["answered", "witness due", checked(file, "-", input=extended.stdout)], None


def main(experiment: Callable[[Path, Path], Outcome], folder: Path) -> None:
    def on_file(file: Path) -> Outcome:
        with tempfile.TemporaryDirectory() as scratch:
            facts, gates = experiment(file, Path(scratch))
        print(file.name, *facts, "" if gates is None else f"{gates} gates", sep="; ", flush=True)
        return facts, gates

    with ThreadPoolExecutor(usable_cores()) as pool:
        outcomes = list(pool.map(on_file, formula_files([folder.resolve()])))
    print(dict(Counter(fact for facts, _ in outcomes for fact in facts)))
    if sizes := [gates for _, gates in outcomes if gates is not None]:
        print(f"gates: median {statistics.median(sizes):,.0f}, largest {max(sizes):,}")


if __name__ == "__main__":
    experiments = {each.__name__: each for each in (certificates, synthesis, witnesses)}
    if len(sys.argv) != 3 or sys.argv[1] not in experiments:
        sys.exit(__doc__)
    main(experiments[sys.argv[1]], Path(sys.argv[2]))
