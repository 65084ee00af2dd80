py.extension_module('exchange', 'exchange.pyx', subdir: 'qpsolve/methods/kkt', install: true)
py.install_sources(['__init__.py', 'exchange.pyi'], subdir: 'qpsolve/methods/kkt')
