modules = ['border', 'continuation', 'edits', 'heirs', 'journal', 'kept', 'solver']
sources = ['__init__.py', 'journal.pyi', 'solver.pyi']

foreach name : modules
  py.extension_module(name, c_source['qpsolve/resolve' / name], subdir: 'qpsolve/resolve', install: true)
endforeach
py.install_sources(sources, subdir: 'qpsolve/resolve')
