from typing import final

@final
class Journal:
    def rewind(self) -> None: ...
