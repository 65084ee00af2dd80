"""The problems with numbers below 60."""

from math import inf, pi

import numpy as np
from numpy import cos, exp, log, sin, sqrt

from tools.hock_schittkowski.example import example


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


@example([-2, 1], 0, [-inf, -1.5])
def hs1(a, b):
    return rosenbrock(a, b), [], []


@example([10, 1], 0, [-inf, 0])
def hs3(a, b):
    return b + 1e-5 * (b - a) ** 2, [], []


@example([0, 0], -sqrt(3) / 2 - pi / 3, [-1.5, -3], [4, 3])
def hs5(a, b):
    return sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [], []


@example([-1.2, 1], 0)
def hs6(a, b):
    return (1 - a) ** 2, [10 * (b - a**2)], []


@example([2, 2], -sqrt(3))
def hs7(a, b):
    return log(1 + a**2) - b, [(1 + a**2) ** 2 + b**2 - 4], []


@example([2, 1], -1)
def hs8(a, b):
    return 0 * a - 1, [a**2 + b**2 - 25, a * b - 9], []


@example([0, 0], -0.5)
def hs9(a, b):
    return sin(pi * a / 12) * cos(pi * b / 16), [4 * a - 3 * b], []


@example([-10, 10], -1)
def hs10(a, b):
    return a - b, [], [-3 * a**2 + 2 * a * b - b**2 + 1]


@example([4.9, 0.1], -8.498464223)
def hs11(a, b):
    return (a - 5) ** 2 + b**2 - 25, [], [b - a**2]


@example([0, 0], -30)
def hs12(a, b):
    return a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, [], [25 - 4 * a**2 - b**2]


@example([-2, -2], 1, 0)
def hs13(a, b):
    return (a - 2) ** 2 + b**2, [], [(1 - a) ** 3 - b]


@example([2, 2], 9 - 2.875 * sqrt(7))
def hs14(a, b):
    return (a - 2) ** 2 + (b - 1) ** 2, [a - 2 * b + 1], [1 - a**2 / 4 - b**2]


@example([-2, 1], 306.5, upper=[0.5, inf])
def hs15(a, b):
    return rosenbrock(a, b), [], [a * b - 1, a + b**2]


@example([-2, 1], 0.25, [-0.5, -inf], [0.5, 1])
def hs16(a, b):
    return rosenbrock(a, b), [], [a + b**2, a**2 + b]


@example([2, 2], 5, [2, 0], 50)
def hs18(a, b):
    return a**2 / 100 + b**2, [], [a * b - 25, a**2 + b**2 - 25]


@example([20.1, 5.84], -6961.81381, [13, 0], 100)
def hs19(a, b):
    return (a - 10) ** 3 + (b - 20) ** 3, [], [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2]


@example([3, 1], 2, -50, 50)
def hs23(a, b):
    return a**2 + b**2, [], [a + b - 1, a**2 + b**2 - 1, 9 * a**2 + b**2 - 9, a**2 - b, b**2 - a]


@example([-2.6, 2, 2], 0)
def hs26(a, b, c):
    return (a - b) ** 2 + (b - c) ** 4, [(1 + b**2) * a + c**4 - 3], []


@example([2, 2, 2], 0.04)
def hs27(a, b, c):
    return (a - 1) ** 2 / 100 + (b - a**2) ** 2, [a + c**2 + 1], []


@example([1, 1, 1], -16 * sqrt(2))
def hs29(a, b, c):
    return -a * b * c, [], [48 - a**2 - 2 * b**2 - 4 * c**2]


@example([0.1, 0.7, 0.2], 1, 0)
def hs32(a, b, c):
    return (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [1 - a - b - c], [6 * b + 4 * c - a**3 - 3]


@example([0, 1.05, 2.9], -log(log(10)), 0, [100, 100, 10])
def hs34(a, b, c):
    return -a, [], [b - exp(a), c - exp(b)]


@example([10, 10, 10], -3456, 0, 42)
def hs37(a, b, c):
    return -a * b * c, [], [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c]


@example([-3, -1, -3, -1], 0, -10, 10)
def hs38(a, b, c, d):
    coupling = 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)
    return rosenbrock(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2 + coupling, [], []


@example([2, 2, 2, 2], -1)
def hs39(a, b, c, d):
    return -a, [b - a**3 - c**2, a**2 - b - d**2], []


@example([0.8] * 4, -0.25)
def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b**2 - 1, a**2 * d - c, d**2 - b], []


@example([0] * 4, -44)
def hs43(a, b, c, d):
    squares = a**2 + b**2 + c**2 + d**2
    limits = [
        8 - squares - a + b - c + d,
        10 - squares - b**2 - d**2 + a + d,
        5 - squares - a**2 + d**2 - 2 * a + b + d,
    ]
    return squares + c**2 - 5 * a - 5 * b - 21 * c + 7 * d, [], limits


@example([sqrt(2) / 2, 1.75, 0.5, 2, 2], 0)
def hs46(a, b, c, d, e):
    objective = (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return objective, [a**2 * d + sin(d - e) - 1, b + c**4 * d**2 - 2], []


@example([2, sqrt(2), -1, 2 - sqrt(2), 0.5], 0)
def hs47(a, b, c, d, e):
    objective = (a - b) ** 2 + (b - c) ** 3 + (c - d) ** 4 + (d - e) ** 4
    return objective, [a + b**2 + c**3 - 3, b - c**2 + d - 1, a * e - 1], []


@example([10, 7, 2, -3, 0.8], 0)
def hs49(a, b, c, d, e):
    return (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6, [a + b + c + 4 * d - 7, c + 5 * e - 6], []


@example([1, 2, 0, 0, 0, 2], 19 / 3, 0, [1, inf, inf, 1, inf, inf])
def hs55(a, b, c, d, e, f):
    sums = [a + 2 * b + 5 * e - 6, a + b + c - 3, d + e + f - 2, a + d - 1, b + e - 2, c + f - 2]
    return a + 2 * b + 4 * e + exp(a * d), sums, []


@example([1, 1, 1, *[np.arcsin(sqrt(1 / 4.2))] * 3, np.arcsin(sqrt(5 / 7.2))], -3.456)
def hs56(a, b, c, *angles):
    sides = np.array([a, b, c, a + 2 * b + 2 * c])
    return -a * b * c, sides - [4.2, 4.2, 4.2, 7.2] * sin(angles) ** 2, []
