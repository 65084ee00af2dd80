foreach name : ['analysis', 'journal', 'kernel', 'matrix', 'native', 'ordering', 'storage', 'tree']
  py.extension_module(name, c_source['sparsela/ldl' / name], subdir: 'sparsela/ldl', install: true)
endforeach

# These include panels.h, which is vectorized by hand and needs products fused with sums. Their other loops are short.
panel_args = meson.get_compiler('c').get_supported_arguments('-ffp-contract=fast', '-fno-tree-vectorize')
foreach name : ['modify', 'numeric', 'solves']
  py.extension_module(name, c_source['sparsela/ldl' / name], c_args: panel_args, subdir: 'sparsela/ldl', install: true)
endforeach

py.install_sources(
  '__init__.py', 'arguments.py', 'backend.py', 'cholmod.py', 'matrix.pyi', 'native.pyi', 'public.py',
  subdir: 'sparsela/ldl',
)
