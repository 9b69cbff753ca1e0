"""The errors that maintopt raises on purpose."""


class MaintoptError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(MaintoptError, ValueError):
    """The input is wrong. `problems` has one line for each mistake, with its place and remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(MaintoptError, RuntimeError):
    """The solver failed, or a cross-check disagreed with it. There is no answer to trust."""


class NotConverged(SolverError):
    """IPOPT stopped short of an optimum."""
