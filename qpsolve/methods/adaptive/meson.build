modules = ['bracket', 'course', 'method', 'phases']
sources = ['__init__.py', 'method.pyi']

foreach name : modules
  py.extension_module(
    name, c_source['qpsolve/methods/adaptive' / name], subdir: 'qpsolve/methods/adaptive', install: true,
  )
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/adaptive')
