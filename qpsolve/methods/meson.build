modules = [
  'crash', 'guard', 'infeasibility', 'method', 'monitor', 'pricing', 'primal', 'ratio', 'start', 'two_phase',
  'uniqueness',
]
sources = ['__init__.py', 'method.pyi', 'monitor.pyi', 'primal.pyi', 'registry.py']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/methods', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods')

subdir('truncated')
