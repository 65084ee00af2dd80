"""What the tests of tools/differential run in another process, which must be able to import it."""

import os
import time

import numpy as np

from tools.differential.trials import family


def pairs(seed, families):
    return [pair for index in range(families) for pair in family(seed, index, 6)]


def all_bits(result):
    arrays = result.x, result.y, result.z, result.working_set.rows, result.working_set.columns, result.certificate
    bits = [np.asarray(array, float).tobytes() for array in (*arrays, result.history.objective, result.bound)]
    return result.status, result.method, result.unique, bits


def dies(step):
    os._exit(1)


def lingers(step):
    time.sleep(600)
