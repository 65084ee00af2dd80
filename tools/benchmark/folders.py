"""The problems in a folder."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import qpsolve
from qpsolve.adapters.convention import problem_of

FORMATS = "MPS or QPS files, plain or compressed, or .npz files"
MODEL_SUFFIXES = {".mps", ".qps"}


def problem_files(folder: str) -> dict[str, Path]:
    """By name, as the `type` of an argument. Of a model file and an .npz file of one name, the second counts."""
    paths = sorted(Path(folder).glob("*"))
    found = {name_of(path): path for path in paths if is_model_file(path)}
    found |= {path.stem: path for path in paths if path.suffix == ".npz"}
    if not found:
        raise argparse.ArgumentTypeError(f"{folder} is no folder of {FORMATS}")
    return dict(sorted(found.items()))


def is_model_file(path: Path) -> bool:
    return not MODEL_SUFFIXES.isdisjoint(map(str.lower, path.suffixes))


def name_of(model_file: Path) -> str:
    while is_model_file(model_file):
        model_file = model_file.with_suffix("")
    return model_file.name


def load(path: Path) -> qpsolve.Problem:
    if path.suffix != ".npz":
        with warnings.catch_warnings(action="ignore"):
            return qpsolve.read(path)
    with np.load(path) as file:
        if "P" not in file:
            return qpsolve.Problem(**arguments_in(file))
    import qpsolvers

    return problem_of(*qpsolvers.Problem.load(path).unpack())


def arguments_in(file: np.lib.npyio.NpzFile) -> dict[str, Any]:
    """Vectors go by their names in `Problem`, and the parts of a CSC matrix by names such as `H_indptr`."""
    arguments = {name: file[name] for name in ("c", "lower", "upper", "row_lower", "row_upper", "offset")}
    for name in "HA":
        data, indices, indptr, shape = (file[f"{name}_{part}"] for part in ("data", "indices", "indptr", "shape"))
        arguments[name] = sp.csc_array((data, indices, indptr), shape)
    return arguments
