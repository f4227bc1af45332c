"""Write runs.csv: made-up measurements of a fan, with 1% noise."""

from pathlib import Path

import numpy as np

random = np.random.default_rng(0)
lines = ["rpm,blades,flow,power"]
for _ in range(150):
    rpm, blades = random.integers(600, 3001), random.integers(3, 10)
    flow = 0.25 * rpm * blades / (blades + 3) * random.normal(1, 0.01)
    power = (4 + 2.5e-9 * rpm**3 * (1 + 0.04 * blades**2)) * random.normal(1, 0.01)
    lines.append(f"{rpm},{blades},{flow:.1f},{power:.2f}")
Path(__file__).with_name("runs.csv").write_text("\n".join(lines) + "\n")
