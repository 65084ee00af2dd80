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

# For tools/sanitize. What the checks `null` and `object-size` would find, AddressSanitizer finds too.
sanitize = get_option('sanitize')
if sanitize
  sanitizers = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize=null,object-size']
  add_project_arguments(sanitizers, '-g1', '-DCYTHON_USE_FREELISTS=0', language: 'c')
  add_project_link_arguments(sanitizers, language: 'c')
  # At -O1 GCC fuses no product with a sum unless asked, and the kernels would round otherwise than in a release.
  add_project_arguments('-fexpensive-optimizations', language: 'c')
endif

# All modules are translated in one step. `c_source` then gives each its file, by its path without a suffix.
translate = files('tools/translate.py')
compiled = run_command(py, translate, 'list', check: true).stdout().split()
c_names = []
foreach module : compiled
  c_names += module.replace('/', '.') + '.c'
endforeach
checks = sanitize.to_string('True', 'False')
directives = f'boundscheck=@checks@,wraparound=False,initializedcheck=@checks@,cdivision=True,auto_pickle=False'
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
