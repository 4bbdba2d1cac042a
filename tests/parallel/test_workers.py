import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import NO_RULES, run_script

import ehsp
from ehsp.lab.generators import parity


def test_a_process_with_threads_is_never_forked(monkeypatch):
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("forked beside another thread"))
    with ThreadPoolExecutor(1) as pool:
        # Without rules only an engine can answer, and with two jobs every engine runs in a worker.
        result = pool.submit(ehsp.solve, parity(6), jobs=2, engine="expansion", certificate=True, **NO_RULES).result()
    ehsp.check(parity(6), result.strategy)
    assert result.truth is False and result.stats["refinements"]


@pytest.mark.parametrize("threads", [0, 1])
def test_without_a_cache_no_stage_compiles_twice(threads):
    """Compiling is stood in for by a look into the real cache, and each such call is logged."""
    script = f"""
import os, pathlib, threading, ehsp
from ehsp.kernels import loader
from ehsp.lab.generators import parity

def compiled(_compiler, stage):
    print(stage.name, file=open("compiled", "a"), flush=True)
    return (real / loader.entry_name(stage)).read_bytes()[32:]

real = pathlib.Path(os.environ["EHSP_CACHE_DIR"])
loader.Compiler.compile, os.environ["EHSP_CACHE_DIR"] = compiled, "/dev/null/x"
for _ in range({threads}):
    threading.Thread(target=threading.Event().wait, daemon=True).start()
print([ehsp.solve(parity(14), jobs=2, engine="expansion").truth for _ in range(2)])
"""
    assert run_script(script) == "[False, False]\n"
    stages = Path("compiled").read_text().split()
    assert "circuit" in stages and len(set(stages)) == len(stages)
