py.install_sources(
  '__init__.py', 'axes.py', 'contradiction.py', 'differences.py', 'far_starts.py', 'functions.py', 'iteration.py', 'merit.py',
  'metrics.py', 'noise.py', 'optimality.py', 'powell.py', 'probes.py', 'program.py', 'scales.py', 'states.py',
  'subproblem.py', 'units.py', 'valley.py',
  subdir: 'qpsolve/nonlinear',
)
