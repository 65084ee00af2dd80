"""Changes to whole words and lines, which keep a file well formed far more often than changes to bytes do."""

import re
from collections.abc import Sequence
from random import Random

WORD = re.compile(rb"\S+")


def mutated(data: bytes, words: Sequence[bytes], random: Random) -> bytes:
    lines = data.split(b"\n")
    k, other = random.randrange(len(lines)), random.choice(lines)
    match random.randrange(6):
        case 0:
            del lines[k]
        case 1:
            lines.insert(random.randrange(len(lines)), lines.pop(k))
        case 2:
            lines.insert(k, with_other_word(lines[k], WORD.findall(data), random))
        case 3:
            lines[k] = with_other_word(lines[k], WORD.findall(other), random)
        case _:
            lines[k] = with_other_word(lines[k], words, random)
    return b"\n".join(lines)


def with_other_word(line: bytes, words: Sequence[bytes], random: Random) -> bytes:
    """It keeps the later words in their columns if it can, as the fixed format needs."""
    start, end = random.choice([found.span() for found in WORD.finditer(line)] or [(0, 0)])
    return line[:start] + random.choice([*words, b""]).ljust(end - start) + line[end:]
