"""From gates back to terms."""

from collections.abc import Sequence

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import INPUT, TRUE, Aig
from ehsp.terms.blasting import value_of_bits
from ehsp.terms.graph import Term, Terms


def terms_of_gates(terms: Terms, graph: Aig, roots: I32, variables: Sequence[Term]) -> list[Term]:
    """The graph's first inputs are the bits of these variables."""
    bits = [(each, place) for each in variables for place in range(each.width)]
    of_node = {0: terms.false}
    for node in graph.cone(roots).tolist():
        if graph.left[node] != INPUT:
            children = graph.left[node], graph.right[node]
            of_node[node] = terms.all_of([terms.of_literal(of_node, each) for each in children])
        elif node:
            word, place = bits[node - 1]
            of_node[node] = terms.extract(word, place, 1)
    return [terms.of_literal(of_node, root) for root in roots.tolist()]


def words_of_gates(graph: Aig, words: Sequence[I32], variables: Sequence[Term]) -> list[Term]:
    """Each word is given by its literals, lowest first."""
    terms, made = Terms(), list[Term]()
    bits = iter(terms_of_gates(terms, graph, np.concatenate([np.zeros(0, np.int32), *words]), variables))
    for literals in words:
        own, is_constant = [next(bits) for _ in literals], literals.max() <= TRUE
        made.append(terms.constant(value_of_bits(literals), len(own)) if is_constant else terms.concat(*reversed(own)))
    return made
