py.extension_module('basis', 'basis.pyx', subdir: 'sparsela/handles', install: true)
py.install_sources('__init__.py', subdir: 'sparsela/handles')
