modules = ['base', 'dual', 'proximal']
sources = ['__init__.py', 'base.pyi', 'dual.pyi']

foreach name : modules
  py.extension_module(
    name, c_source['qpsolve/methods/manifold' / name], subdir: 'qpsolve/methods/manifold', install: true,
  )
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/manifold')
