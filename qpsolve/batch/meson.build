py.install_sources(
  '__init__.py',
  'blas.py',
  'many.py',
  subdir: 'qpsolve/batch',
)
