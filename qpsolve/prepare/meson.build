modules = ['convexity', 'equilibration', 'model', 'scaling']
sources = ['__init__.py', 'convexity.pyi', 'model.pyi']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/prepare', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/prepare')

subdir('presolve')
