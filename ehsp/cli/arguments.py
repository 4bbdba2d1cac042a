"""Which command a command line means."""

import os
import stat

from ehsp.base.errors import UsageError

COMMANDS = (
    "solve",
    "preprocess",
    "extend",
    "check",
    "synthesize",
    "optimize",
    "count",
    "eliminate",
    "explain",
    "inspect",
    "convert",
    "generate",
    "bench",
    "ablate",
    "compile",
)
OWN_FLAGS = ("-h", "--help", "--version")


def has_piped_input() -> bool:
    """A terminal and /dev/null hold no formula."""
    return not stat.S_ISCHR(os.fstat(0).st_mode)


def with_command(arguments: list[str]) -> list[str]:
    """Without a command, it is `solve`. A command's name wins over a file's."""
    if not arguments:
        return ["solve", "-"] if has_piped_input() else []
    if (first := arguments[0]) in (*COMMANDS, *OWN_FLAGS):
        return arguments
    if first.isalpha() and not os.path.lexists(first):
        from difflib import get_close_matches

        hint = "".join(f"; did you mean '{near}'?" for near in get_close_matches(first.lower(), COMMANDS, 1))
        raise UsageError(f"no such command or file: '{first}'" + (hint or "; 'ehsp --help' lists the commands"))
    return ["solve", *arguments]
