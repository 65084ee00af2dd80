"""A line of an MPS file as fields: the words between blanks (free format), or what stands in set columns (fixed)."""

cimport cython
from libc.math cimport isnan
from libc.string cimport memchr

from qpsolve.formats.names cimport Names, Text, to_bytes
from qpsolve.formats.numerals cimport to_double

from qpsolve.formats.errors import FormatError, decode, not_a_number, quote

# The fixed format's six fields, counting columns from 0: a code, two names, a value, a name and a value.
cdef int[6] FIELD_START = [1, 4, 14, 24, 39, 49]
cdef int[6] FIELD_END = [3, 12, 22, 36, 47, 61]
cdef int CARD_NUMBER_START = 72  # Punched cards were numbered in their last eight columns.
cdef int CARD_END = 80


@cython.final
cdef class Line:
    def __cinit__(self, Names rows not None, Names columns not None):
        self.rows, self.columns = rows, columns

    cdef void split_at_blanks(self, int names) noexcept:
        cdef const unsigned char* p = self.text.start
        cdef const unsigned char* end = p + self.text.length
        cdef Text word
        self.count = 0
        while self.count < MOST_FIELDS:
            word = next_word(p, end)
            if word.length == 0 or is_comment(self, word, self.count < names):
                return
            self.field[self.count] = word
            self.count += 1
            p = word.start + word.length

    cdef bint split_by_position(self) noexcept:
        """Gives the code if there is one, then the other fields up to the last that is not blank."""
        cdef const unsigned char* p = self.text.start
        cdef const unsigned char* end = p + self.text.length
        cdef const unsigned char* stop
        cdef Text word
        cdef int k, filled = 0
        if memchr(p, c"\t", self.text.length) != NULL:
            return False
        for k in range(6):
            word = next_word(p, end)
            if word.length == 0 or is_comment(self, word, k < 2):
                return filled > 0
            if word.start < at_column(self.text, FIELD_START[k]):
                return False
            stop = at_column(self.text, FIELD_END[k])
            if word.start < stop:
                # A value may run past its field, so that no digit is lost. A name may hold spaces.
                self.field[filled] = word if k == 3 or k == 5 else trimmed(word.start, stop)
                p = word.start + self.field[filled].length
                filled += 1
                self.count = filled
            elif k > 0:
                self.field[filled] = Text(p, 0)
                filled += 1
        word = next_word(p, end)
        return p > self.text.start and (word.length == 0 or is_comment(self, word, False) or is_card_number(self, word))

    cdef void insert_blank(self, int k) noexcept:
        cdef int later
        self.count = min(self.count + 1, MOST_FIELDS)
        for later in range(self.count - 1, k, -1):
            self.field[later] = self.field[later - 1]
        self.field[k].length = 0

    cdef bytes keyword(self, int k):
        return to_bytes(self.field[k]).upper()

    cdef str quoted(self, int k):
        return quote(decode(to_bytes(self.field[k])))

    cdef double value(self, int k) except? -1:
        cdef double value = to_double(self.field[k])
        if isnan(value):
            if self.field[k].length == 0:
                self.refuse("a value is missing")
            self.refuse(not_a_number(decode(to_bytes(self.field[k]))))
        return value

    cdef int refuse(self, str cause) except -1:
        """Control characters count as blanks. They may be the unseen cause, so the first is named."""
        for letter in to_bytes(self.text):
            if letter < c" " and letter != c"\t":
                raise FormatError(self.number, f"{cause} (the line holds the control character {chr(letter)!r})")
        raise FormatError(self.number, cause)


cdef inline Text next_word(const unsigned char* p, const unsigned char* end) noexcept:
    """The newline at `end` stops the second loop."""
    while p < end and is_blank(p[0]):
        p += 1
    cdef const unsigned char* start = p
    while not is_blank(p[0]):
        p += 1
    return Text(start, p - start)


cdef inline Text trimmed(const unsigned char* start, const unsigned char* stop) noexcept:
    while stop > start and is_blank((stop - 1)[0]):
        stop -= 1
    return Text(start, stop - start)


cdef inline bint is_comment(Line line, Text word, bint may_be_new_name) noexcept:
    if word.start[0] != c"$" and word.start[0] != c"*":
        return False
    if word.length > 1 and (may_be_new_name or word.start[0] == c"*"):
        return False
    return line.rows.find(word) < 0 and line.columns.find(word) < 0


cdef bint is_card_number(Line line, Text word) noexcept:
    cdef Text rest = next_word(at_column(line.text, CARD_END), line.text.start + line.text.length)
    return word.start >= at_column(line.text, CARD_NUMBER_START) and rest.length == 0


cdef const unsigned char* at_column(Text line, int column) noexcept:
    """Or the line's end. A character of several bytes in UTF-8 takes one column."""
    cdef const unsigned char* p = line.start
    cdef const unsigned char* end = p + line.length
    while column > 0 and p < end:
        if p[0] >= 0xC2:
            while p[1] & 0xC0 == 0x80:
                p += 1
        p += 1
        column -= 1
    return p
