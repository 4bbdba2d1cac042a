"""The log from which a strategy is rebuilt.

A record is its payload, then the payload's size, then 2 * kind + owner. Records count from 0, and that is their id.

- GIVEN: the literals of an original constraint, or of a cube that covers the matrix.
- DERIVED: the id to start from, then pairs of a pivot (as it stands in its reason) and the reason's id.
- UNIT: a literal and the id of its reason. Later records drop its negation without saying so.
"""

from ehsp.kernels import kernel
from ehsp.kernels.containers import push
from ehsp.search.qcdcl.state import Search

GIVEN, DERIVED, UNIT = range(3)
RECORD_TRAILER = 2


@kernel
def log(s: Search, number: int) -> None:
    if s.logging:
        push(s.log, number)


@kernel
def close_record(s: Search, begin: int, kind: int, owner: int) -> int:
    """Returns the record's id."""
    if s.logging:
        push(s.log, s.log.top - begin)
        push(s.log, 2 * kind + owner)
        s.proof_count += 1
    return s.proof_count - 1
