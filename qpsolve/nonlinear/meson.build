py.install_sources(
  '__init__.py', 'differences.py', 'functions.py', 'iteration.py', 'merit.py', 'metrics.py', 'noise.py',
  'powell.py', 'program.py', 'subproblem.py',
  subdir: 'qpsolve/nonlinear',
)
