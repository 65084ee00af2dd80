project(
  'qpsolve',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cython = find_program(meson.get_compiler('cython').cmd_array()[0])

numpy_headers = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
c_args = ['-I' + numpy_headers, '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION', '-D_POSIX_C_SOURCE=200809L']
c_args += meson.get_compiler('c').get_supported_arguments('-fno-math-errno')
add_project_arguments(c_args, language: 'c')
add_project_dependencies(meson.get_compiler('c').find_library('m', required: false), language: 'c')

directives = 'boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False'
add_project_arguments(
  ['-3', '-X', directives, '-I', meson.project_source_root(), '--shared=sparsela._cyutility'],
  language: 'cython',
)

subdir('sparsela')
subdir('qpsolve')
