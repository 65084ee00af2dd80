py.install_sources(
  '__init__.py', 'convention.py', 'cvxpy.py', 'extras.py', 'qpsolvers.py', 'scipy_forms.py', 'semidefinite.py',
  'simple_bounds.py', subdir: 'qpsolve/adapters',
)
subdir('nag')
