modules = ['costs', 'long_step', 'method', 'violations']
sources = ['__init__.py', 'method.pyi']

foreach name : modules
  py.extension_module(name, c_source['qpsolve/methods/simplex' / name], subdir: 'qpsolve/methods/simplex', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/simplex')
