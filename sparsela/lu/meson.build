foreach name : ['active', 'factors', 'kernel', 'lines', 'markowitz', 'singletons', 'triangle', 'update']
  py.extension_module(name, name + '.pyx', subdir: 'sparsela/lu', install: true)
endforeach
py.install_sources('__init__.py', subdir: 'sparsela/lu')
