modules = ['answer', 'auto', 'check', 'matrices', 'problem', 'run', 'solver']
sources = [
  '__init__.py', '__main__.py', 'answer.pyi', 'check.pyi', 'log.py', 'options.py', 'problem.pyi', 'py.typed',
  'result.py', 'solver.pyi', 'start.py',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve')

foreach folder : [
  'adapters', 'batch', 'command', 'diagnosis', 'engines', 'formats', 'methods', 'nonconvex', 'nonlinear', 'prepare',
  'resolve',
]
  if import('fs').exists(folder / 'meson.build')
    subdir(folder)
  endif
endforeach
