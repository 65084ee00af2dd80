modules = [
  'barrier', 'breakpoints', 'crash', 'guard', 'infeasibility', 'interior', 'method', 'monitor', 'pricing', 'primal',
  'ratio', 'start', 'swaps', 'two_phase', 'uniqueness',
]
sources = [
  '__init__.py', 'interior.pyi', 'method.pyi', 'monitor.pyi', 'primal.pyi', 'registry.py',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/methods', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods')

foreach folder : ['adaptive', 'concave', 'kkt', 'manifold', 'projection', 'simplex', 'truncated']
  if import('fs').exists(folder / 'meson.build')
    subdir(folder)
  endif
endforeach
