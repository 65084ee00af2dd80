from random import Random

from hypothesis import Phase, find, settings


def simplest(strategy, holds):
    """The example that Hypothesis shrinks to, from the same start under every profile."""
    options = settings(max_examples=1000, phases=[Phase.generate, Phase.shrink])
    return find(strategy, holds, settings=options, random=Random(0))
