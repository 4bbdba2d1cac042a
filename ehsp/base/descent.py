"""Recursion on a stack of our own, so that deep input costs none of Python's."""

from collections.abc import Callable, Generator
from typing import TypeVar

Need = TypeVar("Need")
Result = TypeVar("Result")


def descended(
    first: Generator[Need, Result, Result], start: Callable[[Need], Generator[Need, Result, Result]]
) -> Result:
    """A call is a generator that yields what it needs and is sent the result. `start` makes the call for a need."""
    stack, answer = [first], None
    while True:
        try:
            need = next(stack[-1]) if answer is None else stack[-1].send(answer)
        except StopIteration as end:
            stack.pop()
            result: Result = end.value
            if not stack:
                return result
            answer = result
        else:
            stack.append(start(need))
            answer = None
