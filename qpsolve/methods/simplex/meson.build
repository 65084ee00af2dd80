modules = ['long_step']
sources = ['__init__.py']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/methods/simplex', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/simplex')
