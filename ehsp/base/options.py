"""One table of options. It feeds the command line, the Python keywords, the presets and the manual."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

SIMPLIFY, SOLVE, CHOOSE = "simplify", "solve", "choose"
AUTO = "auto"
BRANCHINGS = ("surveys", "lazy-surveys", "activity", "bohm", "random")


class Own(NamedTuple):
    """A rule or a branching heuristic of the user's, as `api/own.py` has fitted it to the inner numbers."""

    name: str
    function: Callable[..., Any]


def _option(default: Any, stage: str, text: str, choices: tuple[str, ...] = (), metavar: str | None = None) -> Any:
    """One with a `metavar` takes more than its choices. One with neither is on or off."""
    return field(default=default, metadata={"stage": stage, "help": text, "choices": choices, "metavar": metavar})


@dataclass(frozen=True, repr=False)
class Options:
    """The values of `engine` and `only` come from the portfolio's table."""

    # None is the portfolio's own schedule. Either way a rule runs only while its option is on.
    rules: tuple[str | Own, ...] | None = _option(
        None, SIMPLIFY, "Just these rules, in this order: names and FILE.py:FUNCTION, parted by commas.", metavar="LIST"
    )
    units: bool = _option(True, SIMPLIFY, "Unit propagation.")
    pure: bool = _option(True, SIMPLIFY, "Pure literals.")
    hbr: bool = _option(True, SIMPLIFY, "Hyper-binary resolution.")
    eqr: bool = _option(True, SIMPLIFY, "Equality reduction.")
    probing: bool = _option(True, SIMPLIFY, "Failed literals.")
    subsumption: bool = _option(True, SIMPLIFY, "Subsumption and self-subsuming strengthening.")
    vivification: bool = _option(True, SIMPLIFY, "Drop literals and clauses that unit propagation shows redundant.")
    blocked_clauses: bool = _option(True, SIMPLIFY, "Blocked clauses, with hidden and covered literals.")
    blocked_literals: bool = _option(True, SIMPLIFY, "Blocked universal literals.")
    qrat: bool = _option(True, SIMPLIFY, "Redundant clauses and universal literals by QRAT+.")
    elimination: bool = _option(True, SIMPLIFY, "Bounded variable elimination.")
    gates: bool = _option(True, SIMPLIFY, "Use AND, XOR, ITE and equivalence gates, in elimination and the engines.")
    movement: bool = _option(True, SIMPLIFY, "Move defined variables outward.")
    dependencies: bool = _option(True, SIMPLIFY, "The reflexive resolution-path dependency scheme.")
    expansion: bool = _option(True, SIMPLIFY, "Universal expansion.")
    sat: bool = _option(True, SIMPLIFY, "Trivial truth, trivial falsity and a propositional remainder, by SAT.")

    engine: str = _option("auto", SOLVE, "The engine; auto is the whole portfolio.")
    only: str | None = _option(None, CHOOSE, "Run this configuration of the portfolio alone.")
    rewriting: bool = _option(True, SOLVE, "On words: rewrite terms, with sums and products as polynomials.")
    substitution: bool = _option(True, SOLVE, "On words: remove a variable that its player needs equal to a term.")
    slicing: bool = _option(True, SOLVE, "On words: cut a variable that is only read in slices.")
    unconstrained_terms: bool = _option(True, SOLVE, "On words: drop a term whose variable occurs once.")
    instantiation: bool = _option(True, SOLVE, "On words: CEGAR whose countermoves are terms.")
    lazy_products: bool = _option(True, SOLVE, "On words: leave products and quotients open until a model needs them.")
    structural_signs: bool = _option(True, SOLVE, "Derive signs from the structure, if those given follow no pattern.")
    definitions: bool = _option(True, SOLVE, "Semantic definition extraction, for gates that match no pattern.")
    sweeping: bool = _option(True, SOLVE, "Merge gates that compute the same function.")
    block_elimination: bool = _option(True, SOLVE, "Eliminate inner blocks from the circuit while it stays small.")
    miniscoping: bool = _option(True, SOLVE, "Miniscoping: play separate subgames separately.")
    negation: bool = _option(True, SOLVE, "Simplify the clauses of a circuit's negation, where that saves a block.")
    cofactors: bool = _option(True, SOLVE, "Where a SAT call of CEGAR is hard, also solve the swept cofactor.")
    local_search: bool = _option(True, SOLVE, "Propose moves by local search and decimation, and values for words.")
    small_functions: bool = _option(True, SOLVE, "In a synthesis, learn smaller functions as decision trees.")
    components: bool = _option(True, SOLVE, "Solve independent components one by one.")
    surveys: bool = _option(True, SOLVE, "Survey propagation, for branching, phases and first candidates.")
    rho: float | str = _option(
        AUTO, SOLVE, "1 is survey propagation and 0 belief propagation; auto lowers it until there is a bias.", (), "R"
    )
    branching: str | Own = _option(  # noqa: RUF009
        "activity", SOLVE, f"How the search picks: {', '.join(BRANCHINGS)} or FILE.py:FUNCTION.", BRANCHINGS, "NAME"
    )
    backtracking: str = _option(
        "learning", SOLVE, "What the search does at a leaf.", ("learning", "backjumping", "chronological")
    )
    resolution: str = _option("long-distance", SOLVE, "The proof system of learning.", ("long-distance", "q", "qu"))
    cube_learning: bool = _option(True, SOLVE, "Learn cubes from satisfying leaves.")
    cover_repair: bool = _option(True, SOLVE, "Shorten first cubes by flipping inner existentials.")
    dual: bool = _option(True, SOLVE, "Dual propagation: QCDCL gets the circuit for both players.")
    restarts: bool = _option(True, SOLVE, "Restart the search.")
    phase_saving: bool = _option(True, SOLVE, "Give a variable the value that it had last.")
    minimization: bool = _option(True, SOLVE, "Minimise learned clauses and cubes.")
    dependency_learning: bool = _option(False, SOLVE, "Branch out of prefix order until a dependency is learned.")
    pure_existentials: bool = _option(False, SOLVE, "While learning, assume pure existentials.")
    pure_universals: bool = _option(False, SOLVE, "While learning, reduce pure universals away.")
    trivial_truth: bool = _option(False, SOLVE, "Without learning, test for trivial truth before universal splits.")

    @property
    def tracks_clauses(self) -> bool:
        """Whether the search must count which original clauses are open."""
        pure = self.pure_existentials or self.pure_universals
        return pure or self.branching == "bohm" or self.backtracking != "learning" or not self.cube_learning

    @property
    def is_forced(self) -> bool:
        """Whether the user has chosen what runs."""
        return self.engine != "auto" or self.only is not None

    @property
    def searches_alone(self) -> bool:
        """Whether the rules and one search are all that runs, as in the papers."""
        return self.engine == "search" and not (self.only or self.dual or self.components or self.structural_signs)

    @property
    def own_rules(self) -> list[Own]:
        return [rule for rule in self.rules or () if isinstance(rule, Own)]

    @property
    def has_own_function(self) -> bool:
        return isinstance(self.branching, Own) or bool(self.own_rules)

    def listed_rules(self) -> list[str | Own]:
        """A flag takes a rule out of the list, or adds it at the end."""
        listed = self.rules or ()
        every = [*listed, *(name for name in TECHNIQUES if name not in listed)]
        return [rule for rule in every if isinstance(rule, Own) or getattr(self, rule)]

    def with_rules(self, *techniques: str) -> "Options":
        """With no preprocessing but those of the named techniques that are on."""
        changes: dict[str, Any] = {name: False for name in TECHNIQUES if name not in techniques}
        return replace(self, rules=techniques, **changes)


TECHNIQUES = tuple(each.name for each in fields(Options) if each.metadata["stage"] == SIMPLIFY and each.default is True)
