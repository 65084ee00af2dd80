foreach name : ['blas', 'cholesky', 'panel', 'processor', 'trapezoid', 'triangular']
  py.extension_module(name, c_source['sparsela/dense' / name], subdir: 'sparsela/dense', install: true)
endforeach

# Only here may the compiler fuse a product with a sum. The kernels are vectorized by hand, and their tails are short.
simd_args = meson.get_compiler('c').get_supported_arguments('-ffp-contract=fast', '-fno-tree-vectorize')
py.extension_module('simd', c_source['sparsela/dense/simd'], c_args: simd_args, subdir: 'sparsela/dense', install: true)

py.install_sources('__init__.py', 'processor.pyi', 'triangular.pyi', subdir: 'sparsela/dense')
