modules = ['primal', 'primal_dual', 'walk']
sources = ['__init__.py', 'primal.pyi', 'primal_dual.pyi']

foreach name : modules
  py.extension_module(
    name, c_source['qpsolve/methods/projection' / name], subdir: 'qpsolve/methods/projection', install: true,
  )
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/projection')
