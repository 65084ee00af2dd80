py.install_sources(
  '__init__.py',
  'conflict.py',
  'explanation.py',
  'plot.py',
  subdir: 'qpsolve/diagnosis',
)
