"""Define the exceptions that octagon raises. Outcomes such as infeasibility are statuses, not exceptions."""


class OctagonError(Exception):
    """octagon itself has failed, and the command exits with code 3. This is also the base class of InputError."""


class InputError(OctagonError):
    """A file or a setting is bad, and the command exits with code 2. The message is one line: place, cause, remedy."""
