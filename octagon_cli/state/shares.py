"""Share the work between alternatives, by what each has cost and brought."""

from dataclasses import dataclass

REWARD = 3.0
MEMORY = 0.85  # of an alternative's gains, at each of its turns
FADING = 0.9  # of its weight, at each turn without a gain
FAINTEST = 0.3
TURN = 0.15  # work; a longer turn counts as several


@dataclass
class Share:
    """The alternative with the least claim goes next."""

    weight: float = 1.0
    claim: float = 0.0
    gains: float = 0.0
    vigour: float = 1.0

    def charge(self, work: float, gained: bool) -> None:
        turns = max(1.0, work / TURN)
        self.gains = MEMORY**turns * self.gains + gained
        self.vigour = 1.0 if gained else max(FAINTEST, FADING**turns * self.vigour)
        self.claim += work / (self.weight * self.vigour * (1 + REWARD * self.gains))
