"""Problems from Hock and Schittkowski's "Test Examples for Nonlinear Programming Codes" (1981), under their numbers.

Each is a function of the variables that returns the objective, the equalities (= 0) and the inequalities (>= 0).
They are analytic, so a complex step gives their derivatives to rounding. Number 37 is Rosenbrock's post-office
parcel, 80 is Powell's problem, and 83, 86 and 117 are Colville's; Idnani's thesis uses those five.
"""

from tools.hock_schittkowski import below_60, from_60
from tools.hock_schittkowski.example import Example

EXAMPLES: dict[int, Example] = {
    int(name.removeprefix("hs")): problem
    for module in (below_60, from_60)
    for name, problem in vars(module).items()
    if name.startswith("hs")
}
