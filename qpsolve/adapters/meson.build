py.install_sources(
  '__init__.py', 'convention.py', 'cvxpy.py', 'extras.py', 'qpsolvers.py', 'scipy_forms.py', subdir: 'qpsolve/adapters',
)
subdir('nag')
py.install_sources('semidefinite.py', subdir: 'qpsolve/adapters')
