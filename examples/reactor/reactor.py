"""A batch reactor in which A turns into the product B, and B decays into the waste C."""

import math

from scipy.integrate import solve_ivp


def batch(kelvin, hours):
    k1 = 4e3 * math.exp(-2500 / kelvin)
    k2 = 6.2e5 * math.exp(-5000 / kelvin)

    def rates(_, amounts):
        a, b = amounts
        return [-k1 * a * a, k1 * a * a - k2 * b]

    a, b = solve_ivp(rates, (0, hours), [1, 0], rtol=1e-9, atol=1e-11, method="LSODA").y[:, -1]
    return {"product": b, "waste": 1 - a - b}
