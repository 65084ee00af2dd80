"""The one place that allocates. An object holds an Arena, and its buffers are freed when the Arena goes."""

cimport cython
from libc.stdint cimport PTRDIFF_MAX
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memset


cdef extern from *:
    """
    #ifdef __linux__
    #include <stdint.h>
    extern int madvise(void *, size_t, int);
    /* Small pages make a large buffer slow to touch for the first time, and to reach into at random. */
    static void prefer_huge_pages(void *start, size_t bytes) {
        enum { PAGE = 4096, LARGE = 4 << 20, ADVISE_HUGE_PAGES = 14 };
        if (bytes >= LARGE) madvise((void *)((uintptr_t)start / PAGE * PAGE), bytes, ADVISE_HUGE_PAGES);
    }
    #else
    #define prefer_huge_pages(start, bytes)
    #endif

    #ifdef POISON_HEADERS
    extern void __asan_poison_memory_region(void const volatile *, size_t);
    #define poison(start, bytes) __asan_poison_memory_region(start, bytes)
    #else
    #define poison(start, bytes)
    #endif
    """
    void prefer_huge_pages(void* start, size_t bytes) nogil
    void poison(void* start, size_t bytes) nogil

cdef enum:
    SMALL = 1000  # bytes

# For tests. The flag changes only while no other thread is at work, and the other two are used under the GIL.
cdef bint is_audited = False
cdef object refuses = None
cdef int64_t live_blocks = 0


@cython.final
@cython.freelist(32)
cdef class Arena:
    """Owns any number of separately allocated buffers, chained through their headers."""

    def __dealloc__(self):
        cdef Block* block
        while self.newest != NULL:
            block = self.newest
            self.newest = block.next
            discard(block)

    cdef void* allocate(self, int64_t count, size_t size) except NULL nogil:
        cdef Block* block = zeroed_block(count * size) if may_allocate(count, size) else NULL
        if block == NULL:
            out_of_memory(count, size)
        if is_audited:
            count_blocks(1)
        block.bytes = count * size
        prefer_huge_pages(block, sizeof(Block) + block.bytes)
        block.previous, block.next = NULL, self.newest
        link(self, block)
        return block + 1

    cdef double* doubles(self, int64_t count) except NULL nogil:
        return <double*>self.allocate(count, sizeof(double))

    cdef int* ints(self, int64_t count) except NULL nogil:
        return <int*>self.allocate(count, sizeof(int))

    cdef int64_t* offsets(self, int64_t count) except NULL nogil:
        return <int64_t*>self.allocate(count, sizeof(int64_t))

    cdef char* flags(self, int64_t count) except NULL nogil:
        return <char*>self.allocate(count, sizeof(char))

    cdef int resize(self, void* pointer, int64_t count, size_t size) except -1 nogil:
        cdef Block** buffer = <Block**>pointer
        cdef Block* block = NULL
        if buffer[0] == NULL:
            buffer[0] = <Block*>self.allocate(count, size)
            return 0
        if may_allocate(count, size):
            block = <Block*>realloc(buffer[0] - 1, sizeof(Block) + count * size)
        if block == NULL:
            out_of_memory(count, size)
        block.bytes = count * size
        link(self, block)
        buffer[0] = block + 1
        return 0

    cdef void release(self, void* pointer) noexcept nogil:
        cdef Block** buffer = <Block**>pointer
        if buffer[0] == NULL:
            return
        cdef Block* block = buffer[0] - 1
        if block.previous == NULL:
            self.newest = block.next
        else:
            block.previous.next = block.next
        if block.next != NULL:
            block.next.previous = block.previous
        discard(block)
        buffer[0] = NULL


cdef inline Block* zeroed_block(size_t bytes) noexcept nogil:
    """`calloc` saves touching fresh pages, but passes by the allocator's cache of small blocks."""
    if bytes > SMALL:
        return <Block*>calloc(1, sizeof(Block) + bytes)
    cdef Block* block = <Block*>malloc(sizeof(Block) + bytes)
    if block != NULL:
        memset(block + 1, 0, bytes)
    return block


cdef void link(Arena arena, Block* block) noexcept nogil:
    """Make the neighbours that a block names point at it."""
    poison(block, sizeof(Block))
    if block.previous == NULL:
        arena.newest = block
    else:
        block.previous.next = block
    if block.next != NULL:
        block.next.previous = block


cdef inline void discard(Block* block) noexcept nogil:
    free(block)
    if is_audited:
        count_blocks(-1)


cdef inline bint may_allocate(int64_t count, size_t size) noexcept nogil:
    return 0 <= count < <int64_t>(PTRDIFF_MAX // 2 // size) and not (is_audited and is_refused())


cdef int out_of_memory(int64_t count, size_t size) except -1 with gil:
    raise MemoryError(f"cannot allocate {<double>count * size / 2**20:,.0f} MiB")


def begin_audit(refuse):
    """For tests: from now on an allocation fails whenever `refuse()` is true, and blocks are counted."""
    global is_audited, refuses, live_blocks
    is_audited, refuses, live_blocks = True, refuse, 0


def end_audit():
    """How many more blocks were allocated than freed since the audit began."""
    global is_audited, refuses
    is_audited, refuses = False, None
    return live_blocks


cdef bint is_refused() noexcept with gil:
    return refuses()


cdef void count_blocks(int change) noexcept with gil:
    global live_blocks
    live_blocks += change
