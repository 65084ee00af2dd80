py.install_sources(
  '__init__.py',
  'arguments.py',
  'entry.py',
  'progress.py',
  'report.py',
  'steps.py',
  subdir: 'qpsolve/command',
)
