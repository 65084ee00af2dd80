"""The problems with numbers from 60 on."""

from math import inf

import numpy as np
from numpy import exp, log, sin, sqrt

from tools.hock_schittkowski.example import example


@example([2, 2, 2], 0.03256820025, -10, 10)
def hs60(a, b, c):
    return (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4, [a * (1 + b**2) + c**4 - 4 - 3 * sqrt(2)], []


@example([0, 0, 0], -143.6461422)
def hs61(a, b, c):
    return 4 * a**2 + 2 * b**2 + 2 * c**2 - 33 * a + 16 * b - 24 * c, [3 * a - 2 * b**2 - 7, 4 * a - c**2 - 11], []


@example([0.7, 0.2, 0.1], -26272.51448, 0, 1)
def hs62(a, b, c):
    ratios = (np.array([a + b + c, b + c, c]) + 0.03) / (np.array([0.09 * a + b + c, 0.07 * b + c, 0.13 * c]) + 0.03)
    return -32.174 * log(ratios) @ [255, 280, 290], [a + b + c - 1], []


@example([2, 2, 2], 961.7151721, 0)
def hs63(a, b, c):
    objective = 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c
    return objective, [8 * a + 14 * b + 7 * c - 56, a**2 + b**2 + c**2 - 25], []


@example([1, 1, 1], 6299.842428, 1e-5)
def hs64(a, b, c):
    return 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c, [], [1 - 4 / a - 32 / b - 120 / c]


@example([-5, 5, 0], 0.9535288567, [-4.5, -4.5, -5], [4.5, 4.5, 5])
def hs65(a, b, c):
    return (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [], [48 - a**2 - b**2 - c**2]


@example([1, 5, 5, 1], 17.0140173, 1, 5)
def hs71(a, b, c, d):
    return a * d * (a + b + c) + c, [a**2 + b**2 + c**2 + d**2 - 40], [a * b * c * d - 25]


@example([1] * 4, 727.67937, 0.001, [4e5, 3e5, 2e5, 1e5])
def hs72(a, b, c, d):
    limits = [0.0401 - 4 / a - 2.25 / b - 1 / c - 0.25 / d, 0.010085 - 0.16 / a - 0.36 / b - 0.64 / c - 0.64 / d]
    return 1 + a + b + c + d, [], limits


@example([0] * 4, 5126.4981, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55])
def hs74(a, b, c, d):
    flows = 1000 * (sin(np.array([-c, c, d]) - 0.25) + sin(np.array([-d, c - d, d - c]) - 0.25))
    cost = 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3
    return cost, flows + np.array([894.8 - a, 894.8 - b, 1294.8]), [d - c + 0.55, c - d + 0.55]


@example([2] * 5, 0.24150513)
def hs77(a, b, c, d, e):
    objective = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return objective, [a**2 * d + sin(d - e) - 2 * sqrt(2), b + c**4 * d**2 - 8 - sqrt(2)], []


@example([-2, 1.5, 2, -1, -1], -2.91970041)
def hs78(a, b, c, d, e):
    return a * b * c * d * e, [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1], []


@example([2] * 5, 0.0787768209)
def hs79(a, b, c, d, e):
    objective = (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 4
    return objective, [a + b**2 + c**3 - 2 - 3 * sqrt(2), b - c**2 + d + 2 - 2 * sqrt(2), a * e - 2], []


@example([-2, 2, 2, -1, -1], 0.0539498478, [-2.3, -2.3, -3.2, -3.2, -3.2], [2.3, 2.3, 3.2, 3.2, 3.2])
def hs80(*x):
    product, equalities, _ = hs78.formulas(*x)
    return exp(product), equalities, []


@example([78, 33, 27, 27, 27], -30665.53867, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45])
def hs83(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    objective = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return objective, [], [u, 92 - u, v - 90, 110 - v, w - 20, 25 - w]


COLVILLE_A = np.array(
    [
        [-16, 2, 0, 1, 0],
        [0, -2, 0, 4, 2],
        [-3.5, 0, 2, 0, 0],
        [0, -2, 0, -4, -1],
        [0, -9, -2, 1, -2.8],
        [2, 0, -4, 0, 0],
        [-1, -1, -1, -1, -1],
        [-1, -2, -3, -2, -1],
        [1, 2, 3, 4, 5],
        [1, 1, 1, 1, 1],
    ]
)
COLVILLE_B = np.array([-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])
COLVILLE_C = np.array(
    [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
)
COLVILLE_D = np.array([4, 8, 10, 6, 2])
COLVILLE_E = np.array([-15, -27, -36, -18, -12])


@example([0, 0, 0, 0, 1], -32.34867897, 0)
def hs86(*x):
    x = np.array(x)
    return COLVILLE_E @ x + x @ COLVILLE_C @ x + COLVILLE_D @ x**3, [], COLVILLE_A @ x - COLVILLE_B


@example([5.54, 4.4, 12.02, 11.82, 0.702, 0.852], 135.075961, 0)
def hs93(a, b, c, d, e, f):
    u, v = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    limits = [0.001 * a * b * c * d * e * f - 2.07, 1 - 0.00062 * u * e**2 - 0.00058 * v * f**2]
    return u * (0.0204 + 0.0607 * e**2) + v * (0.0187 + 0.0437 * f**2), [], limits


@example([1, 2, 0, 4, 0, 1, 1], 680.6300573)
def hs100(a, b, c, d, e, f, g):
    first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2
    limits = [
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
    ]
    return first + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g, [], limits


@example([6, 3, 0.4, 0.2, 6, 6, 1, 0.5], 3.9511634396, 0.1, 10)
def hs104(a, b, c, d, e, f, g, h):
    objective = 0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b
    stages = [1 - 4 * u / v - 2 / (u**0.71 * v) - 0.0588 * w / u**1.3 for u, v, w in ((c, e, g), (d, f, h))]
    limits = [1 - 0.0588 * e * g - 0.1 * a, 1 - 0.0588 * f * h - 0.1 * a - 0.1 * b]
    return objective, [], [*limits, *stages, objective - 1, 4.2 - objective]


@example([5000, 5000, 5000, 200, 350, 150, 225, 425], 7049.248, [100, 1000, 1000, *[10] * 5], [1e4] * 3 + [1e3] * 5)
def hs106(a, b, c, d, e, f, g, h):
    limits = [
        1 - 0.0025 * (d + f),
        1 - 0.0025 * (e + g - d),
        1 - 0.01 * (h - e),
        a * f - 833.33252 * d - 100 * a + 83333.333,
        b * g - 1250 * e - b * d + 1250 * d,
        c * h - 1250000 - c * e + 2500 * e,
    ]
    return a + b + c, [], limits


@example([1] * 9, -sqrt(3) / 2, [-inf] * 8 + [0])
def hs108(a, b, c, d, e, f, g, h, i):
    sides = [
        (c, d),
        (i, 0),
        (e, f),
        (a, b - i),
        (a - e, b - f),
        (a - g, b - h),
        (c - e, d - f),
        (c - g, d - h),
        (g, h - i),
    ]
    areas = [a * d - b * c, c * i, -e * i, e * h - f * g]
    return -sum(areas) / 2, [], [1 - u**2 - v**2 for u, v in sides] + areas


@example([9] * 10, -45.77846971, 2.001, 9.999)
def hs110(*x):
    x = np.array(x)
    return np.sum(log(x - 2) ** 2 + log(10 - x) ** 2) - np.prod(x) ** 0.2, [], []


@example([-2.3] * 10, -47.76109026, -100, 100)
def hs111(*x):
    return hs112.formulas(*exp(x))


@example([0.1] * 10, -47.76109026, 1e-6)
def hs112(*x):
    energies = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
    atoms = [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
    return x @ (energies + log(x / np.sum(x))), np.dot(atoms, x) - [2, 1, 1], []


@example([2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 24.3062091)
def hs113(a, b, c, d, e, f, g, h, i, j):
    rest = np.dot([1, 4, 1, 2, 5, 7, 2, 1], np.square([c - 10, d - 5, e - 3, f - 1, g, h - 11, i - 10, j - 7]))
    limits = [
        105 - 4 * a - 5 * b + 3 * g - 9 * h,
        -10 * a + 8 * b + 17 * g - 2 * h,
        8 * a - 2 * b - 5 * i + 2 * j + 12,
        120 - 3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c**2 + 7 * d,
        40 - 5 * a**2 - 8 * b - (c - 6) ** 2 + 2 * d,
        30 - (a - 8) ** 2 / 2 - 2 * (b - 4) ** 2 - 3 * e**2 + f,
        -(a**2) - 2 * (b - 2) ** 2 + 2 * a * b - 14 * e + 6 * f,
        3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j,
    ]
    return a**2 + b**2 + a * b - 14 * a - 16 * b + 45 + rest, [], limits


@example([0.001] * 6 + [60] + [0.001] * 8, 32.34867897, 0)
def hs117(*x):
    u, v = np.array(x[:10]), np.array(x[10:])
    limits = 2 * COLVILLE_C @ v + 3 * COLVILLE_D * v**2 + COLVILLE_E - u @ COLVILLE_A
    return v @ COLVILLE_C @ v + 2 * COLVILLE_D @ v**3 - COLVILLE_B @ u, [], limits
