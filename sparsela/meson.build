# Cython's support code, compiled once for both packages.
utility = custom_target(output: '_cyutility.c', command: [py, '-m', 'cython', '-3', '--generate-shared', '@OUTPUT@'])
py.extension_module('_cyutility', utility, subdir: 'sparsela', install: true)

foreach name : ['arguments', 'arrays', 'csc', 'symmetry', 'watch']
  py.extension_module(name, c_source['sparsela' / name], subdir: 'sparsela', install: true)
  py.install_sources(name + '.pyi', subdir: 'sparsela')
endforeach
py.extension_module('vector', c_source['sparsela/vector'], subdir: 'sparsela', install: true)
py.install_sources('__init__.py', 'errors.py', 'factor.py', 'hints.py', 'py.typed', subdir: 'sparsela')
py.install_sources('limits.py', 'soundness.py', subdir: 'sparsela')

# Under AddressSanitizer the header of a buffer is out of bounds to all but the allocator.
memory_args = sanitize ? ['-DPOISON_HEADERS', '-fno-sanitize=address'] : []
py.extension_module('memory', c_source['sparsela/memory'], c_args: memory_args, subdir: 'sparsela', install: true)
py.install_sources('memory.pyi', subdir: 'sparsela')

# The one .pxd that is installed, and so the only one that other projects can cimport.
py.extension_module('api', c_source['sparsela/api'], subdir: 'sparsela', install: true)
py.install_sources('api.pxd', subdir: 'sparsela')

subdir('dense')
subdir('lu')
subdir('ldl')
subdir('qr')
subdir('cg')
subdir('handles')
subdir('testing')
