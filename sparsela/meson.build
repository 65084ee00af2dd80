# Cython's support code, compiled once for both packages.
utility = custom_target(output: '_cyutility.c', command: [cython, '-3', '--generate-shared', '@OUTPUT@'])
py.extension_module('_cyutility', utility, subdir: 'sparsela', install: true)

foreach name : ['arguments', 'arrays', 'csc', 'memory', 'symmetry', 'vector', 'watch']
  py.extension_module(name, name + '.pyx', subdir: 'sparsela', install: true)
  py.install_sources(name + '.pyi', subdir: 'sparsela')
endforeach
py.install_sources('__init__.py', 'errors.py', 'factor.py', 'hints.py', 'py.typed', subdir: 'sparsela')

# The one .pxd that is installed, and so the only one that other projects can cimport.
py.extension_module('api', 'api.pyx', subdir: 'sparsela', install: true)
py.install_sources('api.pxd', subdir: 'sparsela')

subdir('dense')
subdir('lu')
subdir('ldl')
subdir('qr')
subdir('cg')
subdir('handles')
