foreach name : ['matrices', 'problem']
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve', install: true)
endforeach
py.install_sources('__init__.py', 'problem.pyi', 'py.typed', subdir: 'qpsolve')

subdir('engines')
subdir('formats')
subdir('methods')
subdir('prepare')
