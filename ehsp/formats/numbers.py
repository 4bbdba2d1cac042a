"""Kernels between text and integers."""

from ehsp.formats import TEXT_STAGE
from ehsp.kernels import I32, U8, State, entry, kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.logic.instance import LARGEST_VARIABLE

LINE_FEED, RETURN, SPACE, PLUS, MINUS, ZERO, NINE, LOWER_C, UPPER_C = b"\n\r +-09cC"
TAB, END_OF_FILE, NO_BREAK_SPACE = 9, 26, 160
WIDEST_NUMBER = 12


class Scanner(State):
    numbers: Stack
    lines: Stack  # of each number that follows a zero, while there is room
    zeros: int
    line: int
    words_in_line: int
    in_comment: bool
    after_return: bool

    def __init__(self) -> None:
        self.numbers, self.lines, self.line = Stack(), Stack(), 1


@kernel
def is_blank(byte: int) -> bool:
    return byte == SPACE or TAB <= byte <= RETURN or byte == END_OF_FILE or byte == NO_BREAK_SPACE


@kernel
def _scan_number(s: Scanner, text: U8, start: int) -> int:
    """The position after the number, or `start` if the word there is not a number in range."""
    digits = start + int(text[start] == MINUS or text[start] == PLUS)
    position, number = digits, 0
    while position < len(text) and ZERO <= text[position] <= NINE and number <= LARGEST_VARIABLE:
        number = 10 * number + int(text[position]) - ZERO
        position += 1
    if position == digits or number > LARGEST_VARIABLE or (position < len(text) and not is_blank(text[position])):
        return start
    if s.lines.top == s.zeros and free_space(s.lines):
        push(s.lines, s.line)
    push(s.numbers, -number if text[start] == MINUS else number)
    s.zeros += number == 0
    s.words_in_line += 1
    return position


@kernel
def _between_clauses(s: Scanner) -> bool:
    return bool(s.words_in_line == 0 or (s.numbers.top > 0 and s.numbers.items[s.numbers.top - 1] == 0))


@entry(TEXT_STAGE)
def scan(s: Scanner, text: U8, position: int) -> int:
    """Collect numbers and skip comments. Returns where another word starts, or the text's end."""
    while position < len(text):
        byte = text[position]
        if byte == RETURN or byte == LINE_FEED:
            s.line += byte == RETURN or not s.after_return
            s.in_comment, s.words_in_line = False, 0
        elif (byte == LOWER_C or byte == UPPER_C) and _between_clauses(s):
            s.in_comment = True
        elif not s.in_comment and not is_blank(byte):
            s.after_return = False
            end = _scan_number(s, text, position)
            if end == position:
                break
            position = end
            continue
        s.after_return = byte == RETURN
        position += 1
    return position


@entry(TEXT_STAGE)
def spell(numbers: I32, text: U8) -> int:
    """Write the numbers with a line end after each zero. Returns the length."""
    length = 0
    for index in range(len(numbers)):
        number = numbers[index]
        if number < 0:
            text[length] = MINUS
            length += 1
        size, digits = abs(number), 1
        while size >= 10:
            size //= 10
            digits += 1
        size = abs(number)
        for place in range(digits):
            text[length + digits - 1 - place] = ZERO + size % 10
            size //= 10
        text[length + digits] = SPACE if number else LINE_FEED
        length += digits + 1
    return length
