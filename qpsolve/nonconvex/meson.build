modules = ['bounds', 'definiteness', 'descent', 'rounded', 'search', 'shifted_inverse']
sources = [
  '__init__.py', 'bounds.pyi', 'definiteness.pyi', 'descent.pyi', 'face.py', 'opening.py', 'region.py', 'second_order.py',
]

foreach name : modules
  py.extension_module(name, c_source['qpsolve/nonconvex' / name], subdir: 'qpsolve/nonconvex', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/nonconvex')
