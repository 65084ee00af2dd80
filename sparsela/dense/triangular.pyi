from typing import final

@final
class Triangular:
    @property
    def size(self) -> int: ...
