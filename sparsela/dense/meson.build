foreach name : ['blas']
  py.extension_module(name, name + '.pyx', subdir: 'sparsela/dense', install: true)
endforeach
py.install_sources('__init__.py', subdir: 'sparsela/dense')
