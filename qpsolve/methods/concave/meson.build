py.extension_module(
  'method', c_source['qpsolve/methods/concave/method'], subdir: 'qpsolve/methods/concave', install: true,
)
py.install_sources(['__init__.py', 'function.py', 'method.pyi', 'public.py'], subdir: 'qpsolve/methods/concave')
