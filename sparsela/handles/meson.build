py.extension_module('basis', c_source['sparsela/handles/basis'], subdir: 'sparsela/handles', install: true)
py.install_sources('__init__.py', subdir: 'sparsela/handles')
