"""Write the MIO that --write-lp asks for."""

from collections.abc import Callable

from octagon_cli.files import write_atomically
from octagon_cli.formats.lp.writer import lp_text
from octagon_cli.model.linear import Mio


class KeptMio:
    """This class keeps the latest MIO that it is given in the user's file, if one was asked for."""

    def __init__(self, path: str | None, note: Callable[[str], None]) -> None:
        self._path, self._note = path, note
        self.missing = path is not None  # it is asked for, and not written yet

    def write(self, mio: Mio) -> None:
        """Replace the file by this MIO. A failure becomes a note, and does not end the search."""
        if self._path is not None:
            self.missing = False
            try:
                write_atomically(self._path, lp_text(mio))
            except OSError as error:
                self._note(f"{self._path} could not be written: {error.strerror}.")
