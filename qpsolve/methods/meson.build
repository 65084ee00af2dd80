modules = [
  'barrier', 'breakpoints', 'crash', 'guard', 'infeasibility', 'interior', 'method', 'monitor', 'pricing', 'primal',
  'ratio', 'start', 'swaps', 'two_phase', 'uniqueness',
]
sources = [
  '__init__.py', 'interior.pyi', 'method.pyi', 'monitor.pyi', 'primal.pyi', 'registry.py',
]

foreach name : modules
  py.extension_module(name, c_source['qpsolve/methods' / name], subdir: 'qpsolve/methods', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods')

subdir('adaptive')
subdir('concave')
subdir('kkt')
subdir('manifold')
subdir('projection')
subdir('simplex')
subdir('truncated')
