/* libFuzzer looks for a mutator as it is loaded, long before atheris brings its own. That one cannot be preloaded,
   since it needs Python, and the sanitizer's symbolizer inherits the preloads. So this stands in, and calls it. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

typedef size_t Mutator(unsigned char *data, size_t size, size_t most, unsigned seed);

size_t LLVMFuzzerCustomMutator(unsigned char *data, size_t size, size_t most, unsigned seed) {
    static Mutator *mutate;
    if (!mutate) mutate = (Mutator *)dlsym(RTLD_NEXT, "LLVMFuzzerCustomMutator");
    return mutate(data, size, most, seed);
}
