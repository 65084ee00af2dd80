"""The data lines of each section of an MPS file, checked for form and stored as numbers.

A line that fails as free format is tried again as fixed format, so every reader checks all before it stores anything.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport isinf, isnan
from libc.stdint cimport int64_t

from qpsolve.formats.fields cimport Line
from qpsolve.formats.names cimport Names, Text
from qpsolve.formats.numerals cimport to_double
from sparsela.arrays cimport view
from sparsela.memory cimport Arena

from qpsolve.formats import limits
from qpsolve.formats.draft import BOUND_TYPES, ROW_TYPES, Entries

cnp.import_array()

cdef bytes ROW_CODES = "".join([code.ljust(2) for code in ROW_TYPES]).encode()
cdef bytes BOUND_CODES = "".join(BOUND_TYPES).encode()
cdef int FIRST_WITHOUT_VALUE = BOUND_TYPES.index("FR")
cdef frozenset INTEGER_BOUNDS = frozenset([BOUND_TYPES.index(code) for code in ("UI", "LI", "BV")])
cdef dict UNSUPPORTED_BOUNDS = {b"SC": "semi-continuous", b"SI": "semi-integer"}
cdef str RELAXING = "to solve the continuous relaxation, use relax_integrality=True or --relax-integrality"
cdef int THIRD_FIELD_START = 14  # in the fixed format


cdef struct Pairs:
    # The one or two (name, value) pairs that end a line.
    int count
    int number[2]
    double value[2]


@cython.final
cdef class Table:
    def __cinit__(self):
        self.memory = Arena()
        grow(self)

    cdef int append(self, int row, int column, double value, int line) except -1:
        cdef int64_t k = self.count
        if k == self.capacity:
            grow(self)
        self.row[k], self.column[k], self.value[k], self.line[k] = row, column, value, line
        self.count += 1
        return 0

    cdef object to_entries(self):
        return Entries(
            view(self.row, self.count, cnp.NPY_INT, self).copy(),
            view(self.column, self.count, cnp.NPY_INT, self).copy(),
            view(self.value, self.count, cnp.NPY_DOUBLE, self).copy(),
            view(self.line, self.count, cnp.NPY_INT, self).copy(),
        )


cdef int grow(Table table) except -1:
    cdef int64_t capacity = max(2 * table.capacity, 256)
    table.memory.resize(&table.row, capacity, sizeof(int))
    table.memory.resize(&table.column, capacity, sizeof(int))
    table.memory.resize(&table.value, capacity, sizeof(double))
    table.memory.resize(&table.line, capacity, sizeof(int))
    table.capacity = capacity
    return 0


@cython.final
cdef class Sets:
    def __cinit__(self, str section):
        self.section, self.names, self.current = section, Names(), -1


@cython.final
cdef class Records:
    def __cinit__(self, bint relax_integrality):
        self.row_names, self.column_names = Names(), Names()
        self.line = Line(self.row_names, self.column_names)
        self.rows, self.coefficients, self.right_sides, self.ranges = Table(), Table(), Table(), Table()
        self.bounds, self.quadratic, self.integers = Table(), Table(), Table()
        self.right_side_sets, self.range_sets, self.bound_sets = Sets("RHS"), Sets("RANGES"), Sets("BOUNDS")
        self.column = -1
        self.relax_integrality = relax_integrality
        self.dimension_limit = limits.DIMENSION
        self.warnings = []

    cdef int read_row(self) except -1:
        cdef Line line = self.line
        cdef int kind = find_code(line.field[0], ROW_CODES)
        if kind < 0:
            line.refuse(f"unknown row type {line.quoted(0)}: expected N, L, G or E")
        if line.count != 2:
            refuse_form(line, "a row's type and name")
        cdef int row = self.row_names.find(line.field[1])
        if row >= 0:
            line.refuse(f"row {line.quoted(1)} is repeated from line {self.rows.line[row]}")
        return self.rows.append(add_name(self, self.row_names, 1, "rows"), kind, 0, line.number)

    cdef int read_coefficients(self) except -1:
        cdef Line line = self.line
        cdef Text name = line.field[0]
        if is_marker(line):
            return read_marker(self)
        cdef Pairs pairs = read_pairs(line, self.row_names, "a column", "row", True)
        # In the fixed format, a blank name continues the column before it.
        if self.column < 0 and name.length == 0:
            line.refuse("the column's name is missing")
        if self.column < 0 or not (name.length == 0 or self.column_names.is_named(self.column, name)):
            start_column(self)
        return append_pairs(self.coefficients, pairs, self.column, line.number)

    cdef int read_row_values(self, Table table, Sets sets) except -1:
        cdef Line line = self.line
        if lacks_set_name(line, 0, sets, line.count % 2 == 0):
            # Unless the first word is no row and the second is one: then it is a value that is lacking.
            if self.row_names.find(line.field[0]) >= 0 or self.row_names.find(line.field[1]) < 0:
                line.insert_blank(0)
        cdef Pairs pairs = read_pairs(line, self.row_names, "a set", "row", False)
        if is_in_first_set(self, sets, 0):
            append_pairs(table, pairs, 0, line.number)
        return 0

    cdef int read_bound(self) except -1:
        cdef Line line = self.line
        cdef int kind = bound_type(self)
        cdef bint has_value = kind < FIRST_WITHOUT_VALUE
        if lacks_set_name(line, 1, self.bound_sets, starts_with_column(self, has_value)):
            line.insert_blank(1)
        if not 3 + has_value <= line.count <= 4:
            refuse_form(line, "a bound's type, set" + (", column and value" if has_value else " and column"))
        cdef int column = look_up(line, 2, self.column_names, "column")
        cdef double value = line.value(3) if line.count == 4 else 0
        if is_in_first_set(self, self.bound_sets, 1):
            self.bounds.append(kind, column, value, line.number)
        return 0

    cdef int read_quadratic(self) except -1:
        cdef Pairs pairs = read_pairs(self.line, self.column_names, "a column", "column", True)
        return append_pairs(self.quadratic, pairs, look_up(self.line, 0, self.column_names, "column"), self.line.number)


cdef Pairs read_pairs(Line line, Names names, str owner, str noun, bint is_finite) except *:
    cdef Pairs pairs
    cdef int k
    if line.count != 3 and line.count != 5:
        refuse_form(line, f"{owner}, then one or two pairs of a {noun} and a value")
    pairs.count = line.count // 2
    for k in range(pairs.count):
        pairs.number[k] = look_up(line, 2 * k + 1, names, noun)
        pairs.value[k] = line.value(2 * k + 2)
        if is_finite and isinf(pairs.value[k]):
            line.refuse(f"the coefficient {line.quoted(2 * k + 2)} is infinite")
    return pairs


cdef inline int append_pairs(Table table, Pairs pairs, int column, int line) except -1:
    cdef int k
    for k in range(pairs.count):
        table.append(pairs.number[k], column, pairs.value[k], line)
    return 0


cdef inline int look_up(Line line, int k, Names names, str noun) except -1:
    cdef int number = names.find(line.field[k])
    if number < 0:
        line.refuse(f"unknown {noun} {line.quoted(k)}" if line.field[k].length else f"a {noun}'s name is missing")
    return number


cdef int add_name(Records records, Names names, int k, str plural) except -1:
    if names.count >= records.dimension_limit:
        records.line.refuse(f"there are more {plural} than the limit of {records.dimension_limit:,}")
    return names.add(records.line.field[k])


cdef int refuse_form(Line line, str form) except -1:
    found = ", ".join([line.quoted(k) for k in range(line.count) if line.field[k].length])
    return line.refuse(f"expected {form}, but found {found}")


cdef int find_code(Text word, bytes codes) noexcept:
    """The position of a word, in either case, among codes of two capitals or of a capital and a space; or -1."""
    cdef const unsigned char* code = codes
    cdef int k
    if not 1 <= word.length <= 2:
        return -1
    cdef unsigned char first = capital(word.start[0]), second = capital(word.start[1]) if word.length == 2 else c" "
    for k in range(len(codes) // 2):
        if code[2 * k] == first and code[2 * k + 1] == second:
            return k
    return -1


cdef inline unsigned char capital(unsigned char letter) noexcept:
    return letter - 32 if c"a" <= letter <= c"z" else letter


# COLUMNS

cdef int start_column(Records records) except -1:
    """A column's entries need not be adjacent."""
    records.column = records.column_names.find(records.line.field[0])
    if records.column < 0:
        records.column = add_name(records, records.column_names, 0, "columns")
        if records.is_integer:
            records.integers.append(0, records.column, 0, records.line.number)
    return 0


cdef inline bint is_marker(Line line) except -1:
    cdef int k
    for k in range(1, min(line.count - 1, 3)):
        if line.field[k].length == 8 and line.field[k].start[0] == c"'" and line.keyword(k) == b"'MARKER'":
            return True
    return False


cdef int read_marker(Records records) except -1:
    cdef Line line = records.line
    cdef bytes marker = line.keyword(line.count - 1).strip(b"'")
    if marker in (b"SOSORG", b"SOSEND"):
        line.refuse("special ordered sets (SOS markers) are not supported")
    if marker not in (b"INTORG", b"INTEND"):
        line.refuse(f"unknown marker {line.quoted(line.count - 1)}")
    if marker == b"INTORG" and not records.relax_integrality:
        line.refuse(f"integer variables (an INTORG marker) are not supported; {RELAXING}")
    records.is_integer = marker == b"INTORG"
    return 0


# RHS, RANGES and BOUNDS

cdef bint lacks_set_name(Line line, int k, Sets sets, bint is_short) noexcept:
    """A short line that starts with the current set's name lacks something else, even if a row has that name too."""
    if not is_short or line.field[k].length == 0:
        return False
    return sets.current < 0 or not sets.names.is_named(sets.current, line.field[k])


cdef bint is_in_first_set(Records records, Sets sets, int k) except -1:
    """A blank name continues the set before it."""
    cdef Text name = records.line.field[k]
    if sets.current < 0 or not (name.length == 0 or sets.names.is_named(sets.current, name)):
        sets.current = sets.names.find(name)
    if sets.current < 0:
        sets.current = sets.names.add(name)
        if sets.current == 1:
            message = f"only the first {sets.section} set is used: {records.line.quoted(k)} and later ones are ignored"
            records.warnings.append((records.line.number, message))
    return sets.current == 0


cdef int bound_type(Records records) except -1:
    cdef Line line = records.line
    cdef int kind = find_code(line.field[0], BOUND_CODES)
    if kind < 0:
        code = line.keyword(0)
        if code in UNSUPPORTED_BOUNDS:
            line.refuse(f"{UNSUPPORTED_BOUNDS[code]} variables (bound type {code.decode()}) are not supported")
        line.refuse(f"unknown bound type {line.quoted(0)}")
    if kind in INTEGER_BOUNDS and not records.relax_integrality:
        line.refuse(f"integer variables (bound type {BOUND_TYPES[kind]}) are not supported; {RELAXING}")
    return kind


cdef bint starts_with_column(Records records, bint has_value) except -1:
    """Whether a bound's type is followed by its column, not by its set. A value that is not needed may be there."""
    cdef Line line = records.line
    if line.count != 3:
        return line.count == 2 and not has_value
    if isnan(to_double(line.field[2])):
        return False
    if records.column_names.find(line.field[2]) < 0:
        return has_value or records.column_names.find(line.field[1]) >= 0
    if records.column_names.find(line.field[1]) < 0:
        return False
    return has_value or line.field[1].start - line.text.start >= THIRD_FIELD_START
