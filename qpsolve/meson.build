py.install_sources('__init__.py', 'py.typed', subdir: 'qpsolve')

subdir('engines')
subdir('formats')
subdir('methods')
subdir('prepare')
