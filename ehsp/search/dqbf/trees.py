"""Learn a decision tree that fits every example, by the least Gini impurity at each test (Breiman and others, 1984).

Unlike the trees of `circuit/trees.py`, which are few tests over a few examples, these may have thousands of each.
"""

import numpy as np

from ehsp.kernels import I32, U8, State, entry, kernel
from ehsp.kernels.containers import Stack, pop, push
from ehsp.logic.aig import FALSE, TRUE, Aig, if_then_else
from ehsp.search.dqbf import DQBF_TREES_STAGE

# On the agenda, in place of a range's begin: join the last two results by a test.
JOIN = -1


class _Learner(State):
    values: U8  # a row of features for each example
    labels: U8
    features: I32
    examples: I32  # those of each subtree lie side by side
    hits: I32  # for each feature, the false examples in which it holds, and then the true ones
    agenda: Stack
    results: Stack

    def __init__(self, values: np.ndarray, labels: np.ndarray, features: I32) -> None:
        self.values, self.labels, self.features = values.ravel(), labels, features
        self.examples, self.hits = np.arange(len(labels), dtype=np.int32), np.zeros(2 * len(features), np.int32)
        self.agenda, self.results = Stack(4 * len(labels) + 8), Stack(len(labels) + 2)


def learned_tree(graph: Aig, features: I32, values: np.ndarray, labels: np.ndarray) -> int:
    """`values` has a row of the literals `features` for each example. Equal rows must have equal labels.

    Of features that are equally good, it takes the first.
    """
    graph.reserve(3 * len(labels))
    return _learn(_Learner(np.ascontiguousarray(values, np.uint8), labels.astype(np.uint8), features), graph)


@kernel
def _best_test(t: _Learner, begin: int, end: int, true: int) -> int:
    width = len(t.features)
    for index in range(2 * width):
        t.hits[index] = 0
    for index in range(begin, end):
        row, side = int(t.examples[index]) * width, width * int(t.labels[t.examples[index]])
        for feature in range(width):
            t.hits[side + feature] += t.values[row + feature]
    best, least = 0, float(end - begin)
    for feature in range(width):
        true_in, count_in = int(t.hits[width + feature]), int(t.hits[feature]) + int(t.hits[width + feature])
        true_out, count_out = true - true_in, end - begin - count_in
        if count_in and count_out:
            impurity = true_in * (count_in - true_in) / count_in + true_out * (count_out - true_out) / count_out
            if impurity < least:
                best, least = feature, impurity
    return best


@kernel
def _partition(t: _Learner, begin: int, end: int, feature: int) -> int:
    """Those in which the feature holds come first. Returns where the others begin."""
    for index in range(begin, end):
        example = t.examples[index]
        if t.values[int(example) * len(t.features) + feature]:
            t.examples[index], t.examples[begin] = t.examples[begin], example
            begin += 1
    return begin


@kernel
def _plan(t: _Learner, first: int, second: int) -> None:
    push(t.agenda, first)
    push(t.agenda, second)


@entry(DQBF_TREES_STAGE)
def _learn(t: _Learner, g: Aig) -> int:
    _plan(t, 0, len(t.examples))
    while t.agenda.top:
        end = pop(t.agenda)
        begin = pop(t.agenda)
        if begin == JOIN:
            otherwise = pop(t.results)
            push(t.results, if_then_else(g, t.features[end], pop(t.results), otherwise))
            continue
        true = 0
        for index in range(begin, end):
            true += int(t.labels[t.examples[index]])
        if true == 0 or true == end - begin:
            push(t.results, TRUE if true else FALSE)
            continue
        feature = _best_test(t, begin, end, true)
        middle = _partition(t, begin, end, feature)
        g.ticks += (end - begin + 16) * (len(t.features) + 16) // 8
        _plan(t, JOIN, feature)
        _plan(t, middle, end)
        _plan(t, begin, middle)
    return pop(t.results)
