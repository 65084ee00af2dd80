project(
  'qpsolve',
  'c',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)

numpy_headers = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
c_args = ['-I' + numpy_headers, '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION', '-D_POSIX_C_SOURCE=200809L']
c_args += meson.get_compiler('c').get_supported_arguments('-fno-math-errno', '-fno-plt')
add_project_arguments(c_args, language: 'c')
add_project_dependencies(meson.get_compiler('c').find_library('m', required: false), language: 'c')

# All modules are translated in one step. `c_source` then gives each its file, by its path without a suffix.
translate = files('tools/translate.py')
compiled = run_command(py, translate, 'list', check: true).stdout().split()
c_names = []
foreach module : compiled
  c_names += module.replace('/', '.') + '.c'
endforeach
directives = 'boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False'
translated = custom_target(
  'Cython',
  output: c_names,
  depfile: 'translate.d',
  command: [py, translate, '@OUTDIR@', '-3', '-X', directives, '--shared=sparsela._cyutility'],
)
c_source = {}
foreach k : range(compiled.length())
  c_source += {compiled[k]: translated[k]}
endforeach

subdir('sparsela')
subdir('qpsolve')
