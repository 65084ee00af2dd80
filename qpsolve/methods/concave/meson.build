py.extension_module('method', 'method.pyx', subdir: 'qpsolve/methods/concave', install: true)
py.install_sources(['__init__.py', 'function.py', 'method.pyi', 'public.py'], subdir: 'qpsolve/methods/concave')
