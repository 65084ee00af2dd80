sources = ['__init__.py', 'answers.py', 'certificates.py', 'data.py', 'optimality.py', 'planted.py', 'generators.py']
py.install_sources(sources, subdir: 'qpsolve/testing')
