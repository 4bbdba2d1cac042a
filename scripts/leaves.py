"""Leaves a second of our search, against DepQBF's backtracks a second, on the files that neither finishes.

python scripts/leaves.py SECONDS FILE...
"""

import json
import re
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor


def ratio(file):
    seconds = sys.argv[1]
    theirs = subprocess.run(["depqbf", "-v", f"--max-secs={seconds}", file], capture_output=True, text=True)
    backtracks = re.findall(r"\bbt (\d+)", theirs.stdout + theirs.stderr)
    if theirs.returncode in (10, 20) or not backtracks:
        return None
    command = [sys.executable, "-m", "ehsp", "solve", file, "--json", "--preset", "ehspqbf", "--timeout", seconds]
    ours = json.loads(subprocess.run(command, capture_output=True).stdout)
    leaves = ours["stats"]["conflicts"] + ours["stats"]["solutions"]
    return leaves / max(1, int(backtracks[-1])) if ours["truth"] is None else None


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        ratios = [each for each in pool.map(ratio, sys.argv[2:]) if each is not None]
    print(f"{len(ratios)} files; ours over DepQBF's: median {statistics.median(ratios):.2f}, least {min(ratios):.2f}")
