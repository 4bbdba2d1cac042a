"""A formula that was read or built from clauses, as an expression."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from ehsp.formats.recovery import model_of
from ehsp.kernels.work import never_stop
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.instance import Subject
from ehsp.logic.words import Values, label_of, split_bit_name
from ehsp.modelling.expressions import Bit, Word
from ehsp.modelling.functions import all_of, any_of, bit, exists, forall
from ehsp.modelling.raising import raised, variable_named
from ehsp.terms.model import Model


def _matrix_of(subject: Subject) -> tuple[Bit, list[Any], list[int]]:
    """With the variables, and the level of each."""
    instance = subject.signature
    if isinstance(cnf := instance.matrix, Cnf):
        variables = [bit(str(label)) for label in instance.labels(np.arange(cnf.variable_count))]
        signed = [each for own in variables for each in (own, ~own)]
        literals = [signed[each] for each in cnf.literals.tolist()]
        clauses = (any_of(literals[begin:end]) for begin, end in itertools.pairwise(cnf.starts.tolist()))
        return all_of(clauses), variables, cnf.level.tolist()
    is_over_words = isinstance(subject, Model) and not instance.matrix.dependencies
    model = subject if isinstance(subject, Model) and is_over_words else model_of(subject.as_stated(never_stop))
    of_term = {each: variable_named(model.names[each], model.types[each]) for each in model.game.levels}
    return raised(model.game.matrix, of_term), list(of_term.values()), list(model.game.levels.values())


def expression_of_subject(subject: Subject) -> tuple[Bit, Values]:
    """Outermost existentials are free. Among the variables, bits x[0], x[1] and so on also make the word x."""
    whole, variables, levels = _matrix_of(subject)
    by_name, blocks = Values({label_of(each): each for each in variables}), defaultdict[int, list[Any]](list)
    if (dependencies := subject.signature.matrix.dependencies) is not None:
        own = [by_name[label] for label in subject.signature.labels(np.arange(len(variables)))]
        for place in np.flatnonzero(subject.signature.matrix.level[: len(own)] % 2 != FORALL).tolist():
            whole = exists(own[place], whole, depends=[own[each] for each in dependencies.read_by(place)])
        whole = forall([own[each] for each in dependencies.universals], whole)
    else:
        for each, level in zip(variables, levels, strict=True):
            blocks[level].append(each)
        for level in sorted(blocks.keys() - {0}, reverse=True):
            whole = (forall if level % 2 == FORALL else exists)(blocks[level], whole)
    words = defaultdict[str, dict[int, Bit]](dict)
    for name, each in by_name.items():
        stem, index = split_bit_name(str(name))
        if index is not None and isinstance(each, Bit) and stem not in by_name:
            words[stem][index] = each
    by_name |= {
        stem: Word([bits[place] for place in range(len(bits))]) for stem, bits in words.items() if max(bits) < len(bits)
    }
    return whole, by_name
