from collections import Counter

import pytest
from fuzzing import queries
from fuzzing.claims import KINDS
from support import quick_and_long

EVERY_PAIR = len(queries.QUERIES) * len(KINDS)


@pytest.mark.parametrize("seeds", quick_and_long(4 * EVERY_PAIR, 20 * EVERY_PAIR), ids=str)
def test_every_query_on_every_kind_of_input(seeds):
    seen = Counter()
    for seed in seeds:
        queries.run_seed(seed, seen)
    assert min(seen["truth True"], seen["truth False"]) > len(seeds) // 4
