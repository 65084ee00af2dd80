from sparsela.csc import Csc
from sparsela.hints import Array

DOUBLE_ASYMMETRY: float
SINGLE_ASYMMETRY: float

def require_symmetric(A: Csc | Array, allowed: float, name: str) -> bool: ...
