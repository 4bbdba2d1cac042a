"""The prefix of a model with `depends=`: first over its words, and then over their bits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ehsp.logic.cnf import FORALL, merged_levels
from ehsp.logic.dependencies import Dependencies
from ehsp.logic.instance import STRAY
from ehsp.terms.game import Game
from ehsp.terms.graph import Term


def with_dependencies(
    game: Game, origins: Sequence[Term], depends: Mapping[Term, Sequence[Term]]
) -> tuple[Game, Dependencies]:
    """`depends` speaks of the `origins` of the game's variables, and the result of their places in the game."""
    level, places = np.array(list(game.levels.values()), np.int32), defaultdict[Term, list[int]](list)
    for place, origin in enumerate(origins):
        places[origin].append(place)

    def only_place(origin: Term) -> int:
        if len(places[origin]) > 1:
            raise ValueError(f"depends= is unclear, since {origin.detail} is bound in several places or polarities")
        return places[origin][0]

    stated = {}
    for reader in filter(places.__contains__, depends):
        if level[only_place(reader)] % 2 == FORALL:
            raise ValueError(f"variable {reader.detail} has depends=, but a negation makes it universal")
        for read in depends[reader]:
            if level[only_place(read)] % 2 != FORALL:
                raise ValueError(STRAY.format(reader.detail, read.detail, "is existential"))
        stated[only_place(reader)] = np.array(list(map(only_place, depends[reader])), np.int64)
    dependencies = Dependencies.of_levels(level, stated)
    level = merged_levels(dependencies.levels(), np.ones(len(level), bool))
    return Game(game.matrix, dict(zip(game.levels, level.tolist(), strict=True))), dependencies


def in_bits(dependencies: Dependencies, variables: list[Term], game: Game) -> Dependencies:
    """`dependencies` is over these variables, which the game may have in another order."""
    place_of = {each: place for place, each in enumerate(variables)}
    words = np.repeat([place_of[each] for each in game.levels], [each.width for each in game.levels])
    return dependencies.among(words)
