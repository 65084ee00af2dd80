modules = ['convexity', 'correction', 'equilibration', 'model', 'outliers', 'rebalancing', 'rounding', 'scaling']
sources = ['__init__.py', 'convexity.pyi', 'correction.pyi', 'model.pyi', 'rays.py', 'rebalancing.pyi']

foreach name : modules
  py.extension_module(name, c_source['qpsolve/prepare' / name], subdir: 'qpsolve/prepare', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/prepare')

subdir('presolve')
