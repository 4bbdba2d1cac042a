"""Random scripts with labels, soft assertions and each order of objectives, against brute force."""

import itertools
import re

from ehsp.cli.smt_session import Session, Settings
from ehsp.formats.smtlib.syntax import Parser
from fuzzing.claims import entry, plays
from fuzzing.reasons import assert_is_core, best_costs

ORDERS = {"lex": "lexicographic", "box": "box", "pareto": "pareto"}


def replies_to(session, text):
    return [reply for command in Parser().commands(text, is_last=True) if (reply := session.answer(command))]


def numbers_in(objectives):
    return tuple(
        int(found[1]) if found[1] else -int(found[2])
        for found in re.finditer(r"(?m) (?:(\d+)|\(- (\d+)\))\)$", objectives)
    )


class Script:
    def __init__(self, claim):
        rng, drawer = claim.rng, claim.drawer
        self.constants, bound = claim.variables[:3], claim.variables[3:4]
        conditions = (drawer.condition(self.constants + bound, 1) for _ in range(rng.randint(0, 4)))
        self.asserted = [drawer.quantified(rng.choice("ea"), bound, each) for each in conditions]
        self.priority = rng.choice(list(ORDERS))
        self.text = f"(set-option :produce-unsat-cores true)(set-option :opt.priority {self.priority})"
        self.text += "".join(f"(declare-const |{each.name}| {drawer.sort_text(each)})" for each in self.constants)
        self.text += "".join(f"(assert (! {each.text} :named a{place}))" for place, each in enumerate(self.asserted))
        # Each objective's table, and its sign.
        self.goals, self.costs = "", []
        for group in range(rng.randint(1, 3)):
            if rng.random() < 0.5:
                word, sign = drawer.word(self.constants, 1), rng.choice((1, -1))
                self.goals += f"({'min' if sign > 0 else 'max'}imize {word.text})"
                self.costs.append((word.table % 2**drawer.width, sign))
                continue
            soft = [
                (drawer.condition(self.constants, 1), rng.choice((1, 1, 2, 5, -2))) for _ in range(rng.randint(1, 3))
            ]
            self.goals += "".join(f"(assert-soft {each.text} :weight {weight} :id g{group})" for each, weight in soft)
            self.costs.append((sum(weight * ~each.table for each, weight in soft), 1))

    def models(self, places):
        return [
            play for play in plays(self.constants) if all(entry(self.asserted[each].table, play) for each in places)
        ]

    def best(self):
        points = [
            tuple(sign * entry(table, play) for table, sign in self.costs)
            for play in self.models(range(len(self.asserted)))
        ]
        best = best_costs(ORDERS[self.priority], points)
        return sorted(tuple(sign * each for each, (_, sign) in zip(point, self.costs, strict=True)) for point in best)

    def asking(self, count):
        return self.goals + "(check-sat)(get-objectives)" * count


def smt_reasons(claim, _options):
    if claim.kind in ("choices", "sums", "dqbf"):
        return
    script, session = Script(claim), Session(Settings())
    every = list(range(len(script.asserted)))
    if not script.models(every):
        verdict, core = replies_to(session, script.text + "(check-sat)(get-unsat-core)")
        places = list(map(int, re.findall(r"a(\d+)", core)))
        assert verdict == "unsat"
        assert_is_core("minimal", places, every, lambda own: not script.models(own))
        return
    verdict, labels = replies_to(session, script.text + "(check-sat)(get-assignment)")
    assert (verdict, labels) == ("sat", f"({' '.join(f'(a{place} true)' for place in every)})"), labels
    replies = replies_to(session, script.asking(len(best := script.best())))
    assert set(replies[0::2]) == {"sat"} and sorted(map(numbers_in, replies[1::2])) == best, replies
    if script.priority == "pareto":
        assert replies_to(session, "(check-sat)") == ["unsat"]
    for term in itertools.islice(script.asserted, 1):
        (text,) = replies_to(session, f"(reset-assertions)(get-qe {term.text})")
        assert "forall" not in text and "exists" not in text
        assert replies_to(session, f"(assert (distinct {text} {term.text}))(check-sat)") == ["unsat"], text
