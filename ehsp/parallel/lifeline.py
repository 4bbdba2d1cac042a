"""Leave no process behind. As a script, this kills the process groups announced on its input once that closes."""

import contextlib
import os
import signal
import subprocess
import sys


class Lifeline:
    """A helper process that kills the running jobs if this process is killed."""

    def __init__(self) -> None:
        self._helper = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__], stdin=subprocess.PIPE, bufsize=0, start_new_session=True
        )

    def tell(self, group: int) -> None:
        """A positive number starts guarding a process group; its negation stops."""
        assert self._helper.stdin is not None
        self._helper.stdin.write(b"%d\n" % group)

    def close(self) -> None:
        self._helper.communicate()


def main() -> None:
    groups: set[int] = set()
    for group in map(int, sys.stdin):
        if group > 0:
            groups.add(group)
        else:
            groups.discard(-group)
    for group in groups:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)


if __name__ == "__main__":
    main()
