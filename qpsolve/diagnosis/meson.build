py.install_sources(
  '__init__.py',
  'conflict.py',
  'explanation.py',
  'near_miss.py',
  'plot.py',
  subdir: 'qpsolve/diagnosis',
)
