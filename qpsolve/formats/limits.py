"""What a model file may not exceed. Each limit is far above real use, and is enforced while the file streams by."""

LINE_BYTES = 65_536
FILE_BYTES = 2_000_000_000  # after decompression; this also keeps line numbers within 32 bits
IDLE_BYTES = 50_000_000  # at a stretch, that add nothing to the model: comments, blank lines and ignored records
DIMENSION = 50_000_000  # rows, and columns
