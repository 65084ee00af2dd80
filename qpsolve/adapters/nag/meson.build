py.install_sources(
  '__init__.py', 'arguments.py', 'errors.py', 'options.py', 'routine.py', subdir: 'qpsolve/adapters/nag',
)
