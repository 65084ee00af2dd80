# Another project, which knows sparsela only as an installed package.
project('outside', 'c', 'cython', default_options: ['optimization=0'])

py = import('python').find_installation(pure: false)
py.extension_module('client', 'client.pyx')
