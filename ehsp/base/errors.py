"""The exceptions and warnings that users can meet."""


class EhspError(Exception):
    """A failure with a message fit to show to a user."""


class FormatError(EhspError, ValueError):
    """Bad input. `line` is None where the fault has no single line."""

    def __init__(self, file: str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class NotForDqbf(EhspError, ValueError):
    """Its argument names what needs a linear prefix."""

    def __str__(self) -> str:
        return f"{self.args[0]} cannot take a DQBF, and this formula's dependencies fit no linear prefix"


class CertificateError(EhspError):
    """A strategy that does not prove its claim."""


class UsageError(EhspError):
    """A command line that makes no sense."""
