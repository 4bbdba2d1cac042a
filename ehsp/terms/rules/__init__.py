"""The rules of rewriting, by the operator that they apply to, and in the order in which they are tried."""

from ehsp.terms.graph import Op
from ehsp.terms.rewriting import Rule
from ehsp.terms.rules import arithmetic, comparisons, logic, slices

SHIFT_RULES: list[Rule] = [arithmetic.shift_by_constant, arithmetic.shift_of_nothing, arithmetic.shifts_in_order]
DIVISION_RULES: list[Rule] = [
    arithmetic.division_by_shifted_one,
    arithmetic.division_by_power_of_two,
    arithmetic.division_of_itself_or_zero,
]
ORDER_RULES: list[Rule] = [comparisons.order_at_an_end, comparisons.order_of_extended, comparisons.order_of_choice]

RULES: dict[Op, list[Rule]] = {
    Op.NOT: [logic.double_negation],
    Op.AND: [logic.plain_conjunction],
    Op.XOR: [logic.plain_parity, logic.parity_of_bits],
    Op.ITE: [logic.settled_choice, logic.nested_choice, logic.choice_of_bits, logic.needless_special_case],
    Op.EQUAL: [
        comparisons.equality_of_bits,
        comparisons.remainder_equal_to_divisor,
        comparisons.equality_of_polynomials,
        comparisons.equality_of_choice,
        comparisons.equality_of_parts,
    ],
    Op.LESS: [*ORDER_RULES, comparisons.order_of_bounded],
    Op.SIGNED_LESS: [*ORDER_RULES, comparisons.sign_test],
    Op.ADD: [arithmetic.by_polynomial],
    Op.MULTIPLY: [arithmetic.shifted_factor, arithmetic.quotient_times_divisor, arithmetic.by_polynomial],
    Op.DIVIDE: DIVISION_RULES,
    Op.REMAINDER: DIVISION_RULES,
    Op.SHIFT_LEFT: SHIFT_RULES,
    Op.SHIFT_RIGHT: SHIFT_RULES,
    Op.SIGNED_SHIFT: SHIFT_RULES,
    Op.CONCAT: [slices.joined_parts, slices.extension_by_hand],
    Op.EXTRACT: [slices.slice_of_slice, slices.slice_of_parts, slices.slice_of_extension, slices.slice_inward],
    Op.SIGN_EXTEND: [slices.extension_of_extension],
}
