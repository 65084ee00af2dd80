"""The papers' generators of problems, and our iteration counts beside theirs."""
