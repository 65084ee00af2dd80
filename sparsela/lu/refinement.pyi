from sparsela.hints import Array
from sparsela.lu.embedding import Embedding

ACCURATE: float

def solve_columns(E: Embedding, b: Array, x: Array, transpose: bool) -> float: ...
