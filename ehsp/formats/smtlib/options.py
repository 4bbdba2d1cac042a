"""The options of SMT-LIB and of other solvers, by what each can do to an answer."""

from collections.abc import Sequence
from dataclasses import dataclass

from ehsp.terms.graph import Op, Term, in_order

# Any other value asks for something that ehsp does not do.
ONLY_AT_DEFAULT = {
    **dict.fromkeys(("interactive-mode", "produce-assertions", "produce-proofs", "proof"), "false"),
    **dict.fromkeys(("reproducible-resource-limit", "rlimit"), "0"),
    "pp.bv-literals": "true",
    "regular-output-channel": '"stdout"',
}
# Whatever their values, these ask for what we do anyway, or make no difference. Each has its default.
HARMLESS = {
    **dict.fromkeys(("produce-models", "model", "incremental", "auto-config", "type-check", "warning"), "true"),
    **dict.fromkeys(("model-validate", "check-models", "well-sorted-check", "print-warning"), "false"),
    **dict.fromkeys(("produce-assignments", "produce-unsat-assumptions", "produce-unsat-cores", "unsat-core"), "false"),
    "minimal-unsat-cores": "true",
    **dict.fromkeys(("verbosity", "verbose"), "0"),
    "diagnostic-output-channel": '"stderr"',
}
# Z3's modules that steer its search, or lay out what it prints.
TUNING = tuple(
    f"{module}."
    for module in ("combined-solver", "model", "nlsat", "opt", "parallel", "pp", "rewriter", "sat", "smt", "tactic")
)
ORDERS = {"lex": "lexicographic", "box": "box", "pareto": "pareto"}


def option_name(text: str) -> str:
    """Of a keyword or a flag. Z3 minds neither case nor the kind of dash."""
    return text.lstrip(":-").lower().replace("_", "-")


@dataclass
class Semantics:
    """The options that change the question. As in Z3, they outlast `reset`."""

    priority: str = "lex"
    fixes_division_by_zero: bool = True

    def take(self, name: str, value: str) -> bool | None:
        """Whether ehsp can follow this option. None if it is not one of these."""
        value = value.strip('|"')
        if name == "opt.priority":
            self.priority = value
            return value in ORDERS
        if name in ("rewriter.hi-div0", "bv-div-zero-const"):
            self.fixes_division_by_zero = value == "true"
            return self.fixes_division_by_zero
        return None

    def changes_optimum(self, objectives: int) -> bool:
        """Whether they have an order that we do not know."""
        return self.priority not in ORDERS and objectives > 0

    def allows_more_models(self, roots: Sequence[Term]) -> bool:
        if self.fixes_division_by_zero:
            return False
        return any(term.op in (Op.DIVIDE, Op.REMAINDER) for term in in_order(roots))
