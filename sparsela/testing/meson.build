py.install_sources('__init__.py', 'entries.py', 'errors.py', 'sequences.py', 'structures.py', subdir: 'sparsela/testing')
