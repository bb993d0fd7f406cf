"""A leg: the plan's first piece, then a braking tail that ends at rest.

It is three cubics with continuous acceleration. Given the handover state, one vector fixes all of it:
u, the acceleration at the end of the first piece. The acceleration runs linearly

    from a to u in the head (T₁), from u to b at the onset of braking (T₂), and from b to 0 on release (T₃).

The leg ends at rest if v + (a + u)·T₁/2 + (u + b)·T₂/2 + b·T₃/2 = 0, which gives b.
Each control point is `fixed + gain · u`.
"""

import numpy as np

from rlss_hw.geometry.kernel import Array, kernel


@kernel
def leg_map(state: Array, durations: Array) -> Array:
    """The control points as (3, 4, 4): the fixed part's x, y and z, then the gain."""
    head, onset, release = durations[0], durations[1], durations[2]
    terms = np.empty((3, 4, 4))
    for column in range(4):
        p, v, a, u = 0.0, 0.0, 0.0, 1.0
        if column < 3:
            p, v, a, u = state[0, column], state[1, column], state[2, column], 0.0
        hardest = -(2 * v + (a + u) * head + u * onset) / (onset + release)  # b
        for piece, a_end in enumerate((u, hardest, 0.0)):
            t = durations[piece]
            terms[piece, 0, column] = p
            terms[piece, 1, column] = p + v * t / 3
            terms[piece, 2, column] = p + 2 * v * t / 3 + a * t * t / 6
            p, v, a = p + v * t + (2 * a + a_end) * t * t / 6, v + (a + a_end) * t / 2, a_end
            terms[piece, 3, column] = p
        terms[2, 1, column] = terms[2, 2, column] = p  # equal already, but rounding must not part them
    return terms


@kernel
def leg_points(terms: Array, u: Array) -> Array:
    points = np.empty((3, 4, 3))
    for piece in range(3):
        for k in range(4):
            for axis in range(3):
                points[piece, k, axis] = terms[piece, k, axis] + terms[piece, k, 3] * u[axis]
    return points
