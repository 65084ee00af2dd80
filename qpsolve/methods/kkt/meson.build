py.extension_module('exchange', c_source['qpsolve/methods/kkt/exchange'], subdir: 'qpsolve/methods/kkt', install: true)
py.install_sources(['__init__.py', 'exchange.pyi'], subdir: 'qpsolve/methods/kkt')
