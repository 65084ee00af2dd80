"""python -m tools.fuzz {model,start}: builds what is to be watched, and becomes the fuzzer."""

import argparse
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from tools.fuzz.instrumented import FOLDER, build, library
from tools.fuzz.seeds import SEEDS, WORDS

LIMITS = ["-max_len=4096", "-timeout=10", "-malloc_limit_mb=512", "-rss_limit_mb=4096"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz", epilog="Other arguments go to libFuzzer.")
    parser.add_argument("target", choices=SEEDS)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one input, such as a finding")
    given, flags = parser.parse_known_args()
    atheris = find_spec("atheris")
    if atheris is None:
        parser.error("atheris is not installed: run tools/setup fuzz")
    build()

    folder = FOLDER / given.target
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for k, seed in enumerate(SEEDS[given.target]()):
        (corpus / f"seed-{k}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word) for word in WORDS[given.target])
    (words := folder / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    flags = [
        *LIMITS,
        f"-max_total_time={max(round(60 * given.minutes), 1)}",
        f"-dict={words}",
        f"-artifact_prefix={folder}/",
        "-detect_leaks=0",  # Python keeps much of what it allocates.
        "-print_final_stats=1",
        *flags,
        str(given.replay or corpus),
    ]
    environment = {
        # The sanitizer must come before every other library. Atheris ships it with libFuzzer inside.
        "LD_PRELOAD": f"{Path(atheris.origin).parents[1] / 'asan_with_fuzzer.so'} {library('relay')}",
        "ASAN_OPTIONS": "detect_leaks=0 malloc_context_size=0 quarantine_size_mb=16",
        "OPENBLAS_NUM_THREADS": "1",
    }
    os.execve(
        sys.executable, [sys.executable, "-m", "tools.fuzz.session", given.target, *flags], environment | os.environ
    )


if __name__ == "__main__":
    main()
