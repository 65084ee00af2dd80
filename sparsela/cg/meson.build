foreach name : ['iteration', 'operators']
  py.extension_module(name, c_source['sparsela/cg' / name], subdir: 'sparsela/cg', install: true)
  py.install_sources(name + '.pyi', subdir: 'sparsela/cg')
endforeach
py.install_sources('__init__.py', 'public.py', subdir: 'sparsela/cg')
