foreach name : ['base', 'dense', 'fronts', 'givens', 'matrix', 'minimum_norm', 'rows', 'sparse']
  py.extension_module(name, c_source['sparsela/qr' / name], subdir: 'sparsela/qr', install: true)
endforeach
py.install_sources('__init__.py', 'base.pyi', 'dense.pyi', 'public.py', 'sparse.pyi', subdir: 'sparsela/qr')
