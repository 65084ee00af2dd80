modules = ['answer', 'check', 'matrices', 'problem']
sources = [
  '__init__.py', 'answer.pyi', 'check.pyi', 'log.py', 'options.py', 'problem.pyi', 'py.typed', 'result.py',
  'solver.py',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve')

subdir('engines')
subdir('formats')
subdir('methods')
subdir('prepare')
