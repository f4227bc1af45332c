"""The exceptions that octagon raises. Outcomes such as infeasibility are statuses, not exceptions."""


class OctagonError(Exception):
    """Our own failure; the command exits with code 3. Also the base of every other error."""


class InputError(OctagonError):
    """A bad file or setting; the command exits with code 2. The message is one line: place, cause, remedy."""
