modules = ['answer', 'auto', 'certificates', 'check', 'matrices', 'problem', 'run', 'solver', 'strategy', 'terms']
sources = [
  '__init__.py', '__main__.py', 'answer.pyi', 'certificates.pyi', 'check.pyi', 'log.py', 'options.py', 'problem.pyi', 'py.typed',
  'result.py', 'solver.pyi', 'start.py',
]

foreach name : modules
  py.extension_module(name, c_source['qpsolve' / name], subdir: 'qpsolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve')

subdir('adapters')
subdir('batch')
subdir('command')
subdir('diagnosis')
subdir('engines')
subdir('formats')
subdir('methods')
subdir('nonconvex')
subdir('nonlinear')
subdir('prepare')
subdir('resolve')
subdir('testing')
