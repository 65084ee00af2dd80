modules = ['bracket', 'course', 'method', 'phases']
sources = ['__init__.py', 'method.pyi']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/methods/adaptive', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/adaptive')
