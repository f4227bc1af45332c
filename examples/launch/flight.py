"""Whether a thrown ball, slowed by the air, clears a wall 5 m high and 20 m away."""

import math


def clears(speed, degrees):
    step, drag, gravity = 0.002, 0.01, 9.81
    x, y = 0.0, 0.0
    u, v = speed * math.cos(math.radians(degrees)), speed * math.sin(math.radians(degrees))
    while x < 20 and y >= 0:
        slowing = drag * math.hypot(u, v)
        u, v = u - step * slowing * u, v - step * (slowing * v + gravity)
        x, y = x + step * u, y + step * v
    return y > 5
