modules = ['base', 'dual', 'proximal']
sources = ['__init__.py', 'base.pyi', 'dual.pyi']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/methods/manifold', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/manifold')
