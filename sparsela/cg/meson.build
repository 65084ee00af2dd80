foreach name : ['iteration', 'operators']
  py.extension_module(name, name + '.pyx', subdir: 'sparsela/cg', install: true)
  py.install_sources(name + '.pyi', subdir: 'sparsela/cg')
endforeach
py.install_sources('__init__.py', 'public.py', subdir: 'sparsela/cg')
