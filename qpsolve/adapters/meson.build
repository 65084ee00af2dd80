py.install_sources('__init__.py', 'extras.py', subdir: 'qpsolve/adapters')
