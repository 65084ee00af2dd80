py.install_sources('__init__.py', subdir: 'qpsolve/prepare/presolve')
