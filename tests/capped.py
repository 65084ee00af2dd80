"""Outsize inputs, tried in another process under caps on memory and time. For test_limits.py."""

import bz2
import gzip
import lzma
import resource
import time
import zlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from qpsolve import Problem, Solver, WorkingSet, read, read_start, solve, solve_qp, sqp
from qpsolve.adapters import nag
from qpsolve.command.entry import main
from qpsolve.formats import limits
from sparsela import LDL, LU, QR, Cholesky, truncated_cg

MEMORY_BYTES, CPU_SECONDS = 600_000_000, 10


def outcome(case, *arguments):
    """What the case returns, or the message of its ValueError. The caps are on top of what has been used so far."""
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    caps = {resource.RLIMIT_AS: size + MEMORY_BYTES, resource.RLIMIT_CPU: int(time.process_time()) + CPU_SECONDS}
    for kind, cap in caps.items():
        resource.setrlimit(kind, (cap, resource.getrlimit(kind)[1]))
    try:
        return str((CALLS[case] if isinstance(case, str) else case)(*arguments))
    except ValueError as error:
        return str(error)


# Files

PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lambda text: lzma.compress(text, preset=0)}
READERS = {
    "model": read,
    "start": lambda path: read_start(Problem(c=[1]), path),
    "options": lambda path: nag.qpconvex1_sparse_option_file(path, nag.nlp1_init()),
    "command": lambda path: f"exit code {main([str(path)])}",
}


def bomb(head, pattern, compression="gzip"):
    """4 GB of the pattern, as many short streams."""
    pack, text = PACKERS[compression], pattern * (2**20 // len(pattern))
    return pack(head) + pack(text) * 4000


def greedy_xz():
    """Its block's header asks for a dictionary of 4 GB."""
    data = bytearray(lzma.compress(b"ROWS\n", preset=0))
    data[16] = 40
    data[20:24] = zlib.crc32(data[12:20]).to_bytes(4, "little")
    return bytes(data)


def read_file(reader, path, lowered=None):
    with patch.dict(vars(limits), lowered or {}):
        return READERS[reader](path)


# Shapes without entries

BEYOND = 50_000_001


def empty(*shape):
    return sp.coo_array(shape)


def zeros(*shape):
    return np.broadcast_to(0.0, shape)


def identity(n):
    return sp.eye_array(n, format="csc")


def chain(n):
    return Problem(sp.diags_array([-1.0, 4, -1], offsets=[-1, 0, 1], shape=(n, n)), np.ones(n))


def all_superbasic(n):
    return solve(chain(n), method="primal", start=WorkingSet([], np.full(n, 2)), superbasics_limit=n).status


TOO_LONG = {
    "A": lambda: Problem(A=empty(BEYOND, 1)),
    "A past 32 bits": lambda: Problem(A=sp.csr_array((1, 2**32 + 1))),
    "A of no rows": lambda: Problem(A=np.empty((0, 2**32))),
    "H": lambda: Problem(empty(2**31, 2**31)),
    "H as a view": lambda: Problem(zeros(BEYOND, BEYOND)),
    "H as an operator": lambda: Problem(LinearOperator((2**32 + 2,) * 2, abs, dtype=float), [1, 2]),
    "c": lambda: Problem(c=empty(2**40)),
    "c as a view": lambda: Problem(c=zeros(2**40)),
    "lower": lambda: Problem(lower=np.zeros(BEYOND)),
    "start": lambda: solve(Problem(c=[1]), start=empty(1, 2**33)),
    "add_rows": lambda: Solver(Problem(c=[1])).add_rows(empty(2**33, 1)),
    "solve_qp": lambda: solve_qp(None, [1], empty(2**33, 1), [1]),
    "LU": lambda: LU(empty(BEYOND, 2)),
    "Cholesky": lambda: Cholesky(empty(BEYOND, BEYOND)),
    "LDL": lambda: LDL(empty(2**40, 2**40)),
    "sparse QR": lambda: QR(empty(2, BEYOND)),
    "dense QR": lambda: QR(np.empty((2**32, 0))),
    "an update": lambda: Cholesky(identity(2)).update(empty(2, 2**33)),
    "truncated_cg": lambda: truncated_cg(empty(BEYOND, BEYOND), [1]),
}
# Each needs some 10 GB, which a machine may well have, but the cap does not allow.
TOO_DENSE = {
    **{
        method: lambda method=method: solve(chain(20_000), method=method, engine="dense")
        for method in ("dual", "primal-dual", "projection", "kkt")
    },
    "Solver": lambda: Solver(chain(20_000), method="dual", engine="dense").solve(),
    "BFGS": lambda: sqp(np.sum, np.ones(14_000), jac=np.ones_like),
    "a Hessian by differences": lambda: sqp(np.sum, np.ones(35_000), jac=np.ones_like, hess="2-point"),
    "a Jacobian by differences": lambda: sqp(
        np.sum, np.ones(35_000), jac=np.ones_like, constraints={"type": "eq", "fun": np.sin}
    ),
    "full QR": lambda: QR(np.ones((25_000, 1)), mode="full"),
    "a dense factor of a view": lambda: Cholesky(zeros(35_000, 35_000)),
    "a dense factor of a sparse matrix": lambda: LDL(np.eye(2)).refactor(identity(35_000)),
    "sparse right-hand sides": lambda: LU(identity(1000)).solve(empty(1000, 1_000_000)),
}
CALLS = TOO_LONG | TOO_DENSE
