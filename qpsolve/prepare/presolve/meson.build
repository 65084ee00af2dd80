modules = ['duplicates', 'elimination', 'reduction']
sources = ['__init__.py', 'reduction.pyi']

foreach name : modules
  py.extension_module(
    name, c_source['qpsolve/prepare/presolve' / name], subdir: 'qpsolve/prepare/presolve', install: true,
  )
endforeach
py.install_sources(sources, subdir: 'qpsolve/prepare/presolve')
