modules = ['newton', 'rules']
sources = ['__init__.py', 'newton.pyi']

foreach name : modules
  py.extension_module(
    name, c_source['qpsolve/methods/truncated' / name], subdir: 'qpsolve/methods/truncated', install: true,
  )
endforeach
py.install_sources(sources, subdir: 'qpsolve/methods/truncated')
