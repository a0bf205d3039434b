"""The errors that the command turns into a message: exit 2 for bad input, exit 1 for any other failed run."""


class InputError(Exception):
    """One or more faults in a user's files or settings, each naming the file, the place and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class RunError(Exception):
    """A run could not finish, through no fault of its input."""
