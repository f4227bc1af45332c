"""Read the suffixes of an .nl file that state something about the model. All others are hints to some solver."""

from collections import defaultdict

from octagon_cli.errors import InputError
from octagon_cli.formats.nl.header import Header
from octagon_cli.formats.nl.streams import Stream
from octagon_cli.formats.text import excerpt
from octagon_cli.model.problem import SOS

_VARIABLES, _CONSTRAINTS, _OBJECTIVES = range(3)
_OWNER_BITS, _REAL_BIT = 3, 4  # a suffix's kind holds what it belongs to, and whether its values are real
_BLENDING = "objpriority", "objweight"
_MEANINGFUL = "sosno", "ref", "sos", *_BLENDING


class Suffixes:
    """This collects the suffixes that state special ordered sets, and refuses those that blend objectives."""

    def __init__(self, header: Header, stream: Stream) -> None:
        self._stream, self._sizes = stream, (header.variables, header.rows, header.objectives, 1)
        self._values: dict[tuple[int, str], dict[int, float]] = {}  # by what they belong to, and their name
        self._places: dict[tuple[int, str], str] = {}

    def read_segment(self, _: str) -> None:
        """Read an S segment, and keep its values if they bear on the model."""
        stream = self._stream
        kind, count, name = stream.fields("iin")
        owner, place = kind & _OWNER_BITS, stream.where() if name in _MEANINGFUL else ""
        values = dict(stream.record("id" if kind & _REAL_BIT else "ii") for _entry in range(count))
        if not all(0 <= index < self._sizes[owner] for index in values):
            raise stream.error(f"an index of the suffix {excerpt(name)} is out of range")
        if name not in _MEANINGFUL or not any(values.values()):
            return
        key = owner, name
        self._places[key] = place
        if key in self._values or len(values) < count:
            raise self._error(key, "is given twice", "write the file again")
        if any(value != value for value in values.values()):
            raise self._error(key, "holds a value that is no number", "write the file again")
        if name == "sosno" and owner != _VARIABLES:
            raise self._error(key, "is supported on variables only", "put it on the members of the set")
        if name in _BLENDING and owner == _OBJECTIVES and (self._sizes[owner] > 1 or min(values.values()) < 0):
            raise self._error(key, "combines objectives, which is not supported", "state one objective")
        self._values[key] = values

    def _error(self, key: tuple[int, str], cause: str, remedy: str) -> InputError:
        return InputError(f"{self._places[key]}: the suffix {key[1]!r} {cause}; {remedy}")

    def sos(self) -> tuple[SOS, ...]:
        """Return the special ordered sets.

        Variables of equal sosno form a set, in the order of ref: SOS1 if sosno is positive, else SOS2.
        """
        # AMPL puts `sos` on the variables of a linearised term, and on the rows that enforce the set without it.
        if (_VARIABLES, "sos") in self._values and (_CONSTRAINTS, "sos") not in self._values:
            cause = "states sets that no constraint enforces, which is not supported"
            raise self._error((_VARIABLES, "sos"), cause, "state them with the suffixes sosno and ref")
        sets, ref = defaultdict(list), self._values.get((_VARIABLES, "ref"), {})
        for index, number in sorted(self._values.get((_VARIABLES, "sosno"), {}).items()):
            if number:
                sets[number].append(index)
        for number, members in sets.items():
            if number < 0 and len(members) > 2 and len({ref.get(k, 0) for k in members}) < len(members):
                cause = f"states the SOS2 set {number:g}, whose order is open"
                raise self._error((_VARIABLES, "sosno"), cause, "give each member a ref of its own")
        return tuple(
            SOS(f"sos{position}", 1 if number > 0 else 2, tuple(sorted(members, key=lambda k: ref.get(k, 0))))
            for position, (number, members) in enumerate(sets.items())
        )
