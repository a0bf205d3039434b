"""The one error that bad input raises. The command turns it into exit 2."""


class InputError(Exception):
    """One or more faults in a user's files or settings, each naming the file, the place and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
