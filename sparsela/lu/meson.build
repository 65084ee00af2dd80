foreach name : ['active', 'border', 'factors', 'kernel', 'lines', 'markowitz', 'singletons', 'triangle', 'update']
  py.extension_module(name, c_source['sparsela/lu' / name], subdir: 'sparsela/lu', install: true)
endforeach
foreach name : ['edits', 'embedding', 'exchanges', 'refinement']
  py.extension_module(name, c_source['sparsela/lu' / name], subdir: 'sparsela/lu', install: true)
  py.install_sources(name + '.pyi', subdir: 'sparsela/lu')
endforeach
py.install_sources('__init__.py', 'analysis.py', 'public.py', subdir: 'sparsela/lu')
