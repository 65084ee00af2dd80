"""The numbers of a factor, on which the factorizations, the solves and the modifications all work."""

from libc.stdint cimport int64_t

from sparsela.ldl.analysis cimport MAX_WIDTH, Analysis, Panel
from sparsela.memory cimport Arena

cdef enum:
    OVERHANG = 16  # vector loads may run this far past the end of the last panel
    NARROWEST_DENSE = 3  # a solve takes a narrower panel column by column


cdef class Storage:
    def __cinit__(self, Analysis analysis not None):
        cdef int64_t n = analysis.size, widest = min(n + 3, MAX_WIDTH)
        self.memory = Arena()
        self.analysis, self.size = analysis, analysis.size
        self.values = self.memory.doubles(analysis.stored + OVERHANG)
        self.column = <Column*>self.memory.allocate(n, sizeof(Column))
        self.pivot = self.memory.doubles(4 * n)
        self.reciprocal = self.pivot + n
        self.work = self.reciprocal + n
        self.solution = self.work + n
        self.sign = <signed char*>self.memory.flags(n)
        if analysis.is_supernodal:
            self.wide_panel = self.memory.ints(analysis.panels)
            self.places = self.memory.ints(n + analysis.tallest + OVERHANG)
            self.block = self.memory.doubles(widest * (widest + analysis.tallest))
        else:
            self.row_value = self.memory.doubles(analysis.stored)
        self.place_columns()

    cdef void place_columns(self) noexcept nogil:
        """Give every column the place and the pattern that the analysis gave it."""
        cdef int j, s, below
        cdef int64_t start = 0
        cdef const Panel* panel
        if not self.analysis.is_supernodal:
            for j in range(self.size):
                self.column[j] = Column(self.values + start, self.analysis.index + start, self.analysis.count[j], False)
                start += self.analysis.count[j]
        self.wide_panels = 0
        for s in range(self.analysis.panels):
            panel = &self.analysis.panel[s]
            for j in range(panel.width):
                below = j + 1
                self.column[panel.first + j] = Column(
                    self.values + panel.values + <int64_t>j * panel.height + below,
                    self.analysis.index + panel.rows + below,
                    panel.height - below,
                    False,
                )
            if panel.width >= NARROWEST_DENSE:
                self.wide_panel[self.wide_panels] = s
                self.wide_panels += 1
