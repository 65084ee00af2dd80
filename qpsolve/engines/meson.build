modules = ['basis', 'hessian', 'objective', 'rows', 'subspace']
sources = ['__init__.py']

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: 'qpsolve/engines', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/engines')
