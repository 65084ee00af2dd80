"""What a file may not exceed, as docs/limits.md states it. Each limit is enforced while the file streams by."""

import sparsela.limits

LINE_BYTES = 65_536
FILE_BYTES = 2_000_000_000  # after decompression; this also keeps line numbers within 32 bits
XZ_MEMORY_BYTES = 300_000_000  # `xz -9` needs 68 MB, but a header may ask for 4 GB
DIMENSION = sparsela.limits.DIMENSION  # rows, and columns

# A small archive can hold a long text that says little. So each entry of a model, and each row and variable of a
# start, earns the file ENTRY_BYTES, and the text may run ahead of that by IDLE_BYTES.
ENTRY_BYTES = 1000
IDLE_BYTES = 50_000_000
SPARE_LINES = 1_000_000  # in a start file, beyond one for each row and variable
