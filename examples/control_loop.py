"""Model predictive control: a cart with a weak motor follows a target that jumps.

At every tick the controller plans four seconds ahead, and applies the first force of the plan. From tick to tick only
the measured state and the target change, so each plan is a re-solve.
"""

import numpy as np
import scipy.sparse as sp

import qpsolve

TICK, HORIZON, TICKS = 0.1, 40, 200
MOST_FORCE, MOST_SPEED = 1.0, 1.5
DYNAMICS = np.array([[1, TICK], [0, 1]])  # of position and speed
MOTOR = np.array([[TICK**2 / 2], [TICK]])

# The variables are the states at ticks 1 to HORIZON, followed by the forces that lead to them.
steps = sp.eye_array(2 * HORIZON) - sp.kron(sp.eye_array(HORIZON, k=-1), DYNAMICS)
A = sp.hstack([steps, -sp.kron(sp.eye_array(HORIZON), MOTOR)])
weights = np.r_[np.tile([1, 0.1], HORIZON), np.full(HORIZON, 0.05)]
limits = np.r_[np.tile([np.inf, MOST_SPEED], HORIZON), np.full(HORIZON, MOST_FORCE)]
problem = qpsolve.Problem(sp.diags_array(weights), A=A, row_lower=0, row_upper=0, lower=-limits, upper=limits)

solver = qpsolve.Solver(problem)
state, gusts = np.zeros(2), np.random.default_rng(0).normal(0, 0.02, TICKS)
c, b, iterations = np.zeros(3 * HORIZON), np.zeros(2 * HORIZON), []
for tick in range(TICKS):
    target = 5.0 if tick < TICKS // 2 else 2.0
    c[: 2 * HORIZON : 2] = -target
    b[:2] = DYNAMICS @ state
    solver.update(c=c, row_lower=b, row_upper=b)
    plan = solver.solve()
    if not plan.success:
        raise SystemExit(f"no plan at tick {tick}: {plan.status}")

    force = plan.x[2 * HORIZON]
    state = DYNAMICS @ state + MOTOR[:, 0] * (force + gusts[tick])
    iterations.append(plan.iterations)
    if tick % 20 == 19:
        print(f"{TICK * (tick + 1):4.0f} s  target {target}  position {state[0]:5.2f}  speed {state[1]:5.2f}")

print(f"Iterations of a plan: median {np.median(iterations):.0f}, mean {np.mean(iterations):.1f}")
