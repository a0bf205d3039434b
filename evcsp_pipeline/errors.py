"""The error of a run that fails through no fault of its input. The command turns it into exit 1."""


class RunError(Exception):
    """A run could not finish, and stored no version."""
