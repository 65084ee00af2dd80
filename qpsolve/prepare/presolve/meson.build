modules = ['duplicates', 'elimination', 'reduction']
sources = ['__init__.py', 'reduction.pyi']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/prepare/presolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/prepare/presolve')
