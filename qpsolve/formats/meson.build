foreach name : ['fields', 'names', 'numerals', 'parser', 'records']
  py.extension_module(name, c_source['qpsolve/formats' / name], subdir: 'qpsolve/formats', install: true)
endforeach
py.install_sources(
  '__init__.py',
  'archives.py',
  'assembly.py',
  'dialects.py',
  'draft.py',
  'errors.py',
  'files.py',
  'limits.py',
  'parser.pyi',
  'reading.py',
  'solution_files.py',
  'start_files.py',
  'writing.py',
  subdir: 'qpsolve/formats',
)
