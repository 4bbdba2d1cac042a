"""Which rules run, for a given set of options."""

from dataclasses import replace

from ehsp.base.options import PAPER_RULES, TECHNIQUES, Options
from ehsp.kernels import I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import Cnf
from ehsp.preprocess.light import simplify_lightly
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.workspace import Workspace


def goes_beyond_paper(options: Options) -> bool:
    return any(getattr(options, name) for name in TECHNIQUES if name not in (*PAPER_RULES, "gates"))


def certifiable(options: Options) -> Options:
    """Without the techniques that cannot carry the universal player's strategy."""
    return replace(options, expansion=False, dependencies=False)


def started(cnf: Cnf, run: Run, kept: I64 | None = None) -> tuple[Workspace, Work[None]]:
    """A workspace, and the work that applies the rules to it."""
    if cnf.dependencies:
        from ehsp.preprocess.dqbf import DqbfWorkspace

        return (own := DqbfWorkspace(cnf, run, kept)), own.simplify()
    return (w := Workspace(cnf, run, kept)), apply_rules(w)


def apply_rules(w: Workspace) -> Work[None]:
    if not goes_beyond_paper(w.run.options):
        return simplify_lightly(w)
    from ehsp.preprocess.heavy import Schedule

    return Schedule(w).simplify()


def simplify(cnf: Cnf, run: Run) -> Work[Simplified]:
    w, work = started(cnf, run)
    yield from work
    return w.result()
