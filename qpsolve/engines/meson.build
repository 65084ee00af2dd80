modules = [
  'basis', 'dense', 'hessian', 'implicit', 'kkt', 'kkt_forms', 'kkt_system', 'manifold', 'newton_equations',
  'objective', 'refinement', 'rows', 'sparse', 'subspace',
]
sources = ['__init__.py']

foreach name : modules
  py.extension_module(name, c_source['qpsolve/engines' / name], subdir: 'qpsolve/engines', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/engines')
