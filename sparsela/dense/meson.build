foreach name : ['blas', 'blocked', 'panel', 'processor', 'trapezoid', 'triangular']
  py.extension_module(name, c_source['sparsela/dense' / name], subdir: 'sparsela/dense', install: true)
endforeach

# Only here may the compiler fuse a product with a sum. The kernels are vectorized by hand, and their tails are short.
simd_args = meson.get_compiler('c').get_supported_arguments('-ffp-contract=fast', '-fno-tree-vectorize')
foreach name : ['cholesky', 'simd']
  py.extension_module(
    name, c_source['sparsela/dense' / name], c_args: simd_args, subdir: 'sparsela/dense', install: true,
  )
endforeach

py.install_sources('__init__.py', 'processor.pyi', 'triangular.pyi', subdir: 'sparsela/dense')
