modules = ['answer', 'check', 'matrices', 'problem']
sources = [
  '__init__.py', '__main__.py', 'answer.pyi', 'auto.py', 'check.pyi', 'cli.py', 'log.py', 'options.py',
  'problem.pyi', 'py.typed', 'result.py', 'solver.py', 'start.py',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve')

subdir('engines')
subdir('formats')
subdir('methods')
subdir('prepare')
