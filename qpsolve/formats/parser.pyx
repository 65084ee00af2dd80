"""The outline of an MPS file: which lines are headers, which section each record is in, and which format it has.

Nothing in a file declares its format. Lines are read as free format until one makes sense only as fixed format,
through a space in a name or a blank field. From then on, every line that fits the fixed columns is read by them.
A file in which some section's first record does not fit them stays free, so that its slips are not taken for names.
"""

cimport cython
from libc.string cimport memchr

from qpsolve.formats.fields cimport Line, is_blank
from qpsolve.formats.names cimport Text, to_bytes
from qpsolve.formats.records cimport Records

from qpsolve.formats import limits
from qpsolve.formats.dialects import remark_in
from qpsolve.formats.draft import ROW_TYPES, Draft
from qpsolve.formats.errors import FormatError, decode, line_too_long, quote


cdef enum Section:
    START, NAME, OBJSENSE, OBJNAME, ROWS, COLUMNS, RHS, RANGES, BOUNDS, QUADRATIC, ENDATA


cdef dict SECTIONS = {
    b"NAME": NAME, b"OBJSENSE": OBJSENSE, b"OBJNAME": OBJNAME, b"ROWS": ROWS, b"COLUMNS": COLUMNS, b"RHS": RHS,
    b"RANGES": RANGES, b"BOUNDS": BOUNDS, b"QUADOBJ": QUADRATIC, b"QSECTION": QUADRATIC, b"QMATRIX": QUADRATIC,
    b"ENDATA": ENDATA,
}
cdef dict UNSUPPORTED = {
    b"SOS": "special ordered sets", b"SETS": "special ordered sets", b"QCMATRIX": "quadratic constraints",
    b"CSECTION": "cones", b"INDICATORS": "indicator constraints", b"GENCONS": "general constraints",
    b"PWLOBJ": "piecewise-linear objectives", b"USERCUTS": "user cuts",
}
cdef dict IS_MAXIMUM = {
    b"MAX": True, b"MAXIMIZE": True, b"MAXIMISE": True, b"MIN": False, b"MINIMIZE": False, b"MINIMISE": False,
}
cdef int N_ROW = ROW_TYPES.index("N")


@cython.final
cdef class Parser:
    """Call `feed` with the text, then `finish`. Both raise FormatError."""

    cdef Records records
    cdef Line line
    cdef int line_limit
    cdef Section section
    cdef dict headers  # the line of each section met so far
    cdef bint is_fixed, is_free  # neither, until the file shows which
    cdef bint is_first_record  # of its section
    cdef bint awaits_word  # the one that OBJSENSE or OBJNAME takes
    cdef bint has_text_after_end
    cdef object maximize  # None without OBJSENSE
    cdef dict remarks
    cdef bytes objective_name
    cdef int objective
    cdef str quadratic_section

    def __cinit__(self, bint relax_integrality):
        self.records = Records(relax_integrality)
        self.line = self.records.line
        self.line_limit = limits.LINE_BYTES
        self.headers, self.remarks = {}, {}
        self.objective = -1
        self.quadratic_section = ""

    @property
    def lines(self):
        """How many have been read."""
        return self.line.number

    @property
    def entries(self):
        """How many have been stored, in all sections."""
        cdef Records records = self.records
        return (
            records.rows.count + records.coefficients.count + records.right_sides.count + records.ranges.count
            + records.bounds.count + records.quadratic.count
        )

    def feed(self, bytes text not None):
        """Read whole lines, each ending in a newline."""
        if not text.endswith(b"\n"):
            raise ValueError("the text must end in a newline")
        if b"\0" in text:
            self.line.number += 1 + text.count(b"\n", 0, text.index(b"\0"))
            raise FormatError(self.line.number, "there is a zero byte: this is binary data, not an MPS or QPS file")
        cdef const unsigned char* p = text
        cdef const unsigned char* end = p + len(text)
        cdef const unsigned char* stop
        while p < end:
            stop = p if p[0] == c"\n" else <const unsigned char*>memchr(p, c"\n", end - p)
            self.line.number += 1
            if stop - p > self.line_limit:
                raise line_too_long(self.line.number)
            if stop > p and p[0] != c"*" and p[0] != c"$":
                self.line.text = Text(p, stop - p)
                self.read_line()
            elif self.section == START and memchr(p, c":", stop - p) != NULL:
                self.read_remark(Text(p, stop - p))
            p = stop + 1

    def finish(self):
        if self.section == START:
            raise FormatError(0, "the file holds only comments and blank lines" if self.lines else "the file is empty")
        if self.section != ENDATA:
            raise FormatError(self.line.number, "the file ends without ENDATA: it may have been cut short")

    def draft(self):
        """All that has been read so far."""
        cdef Records records = self.records
        return Draft(
            row_names=records.row_names.to_strings(),
            column_names=records.column_names.to_strings(),
            rows=records.rows.to_entries(),
            coefficients=records.coefficients.to_entries(),
            right_sides=records.right_sides.to_entries(),
            ranges=records.ranges.to_entries(),
            bounds=records.bounds.to_entries(),
            quadratic=records.quadratic.to_entries(),
            integers=records.integers.to_entries(),
            objective=self.objective,
            maximize=self.maximize,
            remarks=dict(self.remarks),
            quadratic_section=self.quadratic_section,
            warnings=list(records.warnings),
        )

    cdef int read_remark(self, Text comment) except -1:
        remark = remark_in(to_bytes(comment))
        if remark is not None:
            self.remarks.setdefault(remark[0], (self.line.number, remark[1]))
        return 0

    cdef int read_line(self) except -1:
        self.split_at_blanks()
        if self.line.count == 0:
            return 0
        if self.is_header():
            return self.read_header()
        if ROWS <= self.section <= QUADRATIC:
            return self.read_record_in_either_format()
        if self.awaits_word:
            return self.read_word(0)
        if self.section != ENDATA:
            hint = ": is this an MPS or QPS file?" if self.section == START else ""
            self.line.refuse(f"expected a section such as NAME or ROWS, but found {self.line.quoted(0)}{hint}")
        if not self.has_text_after_end:
            self.records.warnings.append((self.line.number, "the text after ENDATA is ignored"))
            self.has_text_after_end = True
        return 0

    cdef inline void split_at_blanks(self) noexcept:
        self.line.split_at_blanks(2 if self.section == ROWS or self.section == BOUNDS else 1)

    # Records

    cdef int read_record_in_either_format(self) except -1:
        if self.is_fixed:
            if not self.line.split_by_position():
                self.split_at_blanks()
            return self.read_record()
        if self.is_first_record:
            self.is_first_record = False
            self.is_free |= not self.line.split_by_position()
            self.split_at_blanks()
        try:
            self.read_record()
        except FormatError:
            if self.is_free or not self.reads_as_fixed():
                raise
            self.is_fixed = True
        return 0

    cdef bint reads_as_fixed(self) except -1:
        try:
            return self.line.split_by_position() and self.read_record() == 0
        except FormatError:
            return False

    cdef int read_record(self) except -1:
        if self.section == COLUMNS:
            return self.records.read_coefficients()
        if self.section == ROWS:
            return self.records.read_row()
        if self.section == RHS:
            return self.records.read_row_values(self.records.right_sides, self.records.right_side_sets)
        if self.section == RANGES:
            return self.records.read_row_values(self.records.ranges, self.records.range_sets)
        if self.section == BOUNDS:
            return self.records.read_bound()
        return self.records.read_quadratic()

    # Headers

    cdef bint is_header(self) except -1:
        """Headers should start a line and records should not, but their words tell them apart in any case."""
        cdef Line line = self.line
        cdef bint is_indented = is_blank(line.text.start[0])
        if is_indented and (self.awaits_word or (line.count > 1 and self.section >= ROWS)):
            return False
        cdef bytes keyword = line.keyword(0)
        if keyword in UNSUPPORTED or keyword == b"LAZYCONS":
            return line.count <= 2 or keyword == b"CSECTION"
        if keyword not in SECTIONS:
            if line.count == 1 and not is_indented and ROWS <= self.section < ENDATA:
                line.refuse(f"unknown section {line.quoted(0)}")
            return False
        if not ROWS <= self.section < ENDATA or keyword == b"QSECTION":
            return True
        return line.count == 1 or (line.count == 2 and SECTIONS[keyword] != self.section)

    cdef int read_header(self) except -1:
        cdef Line line = self.line
        cdef bytes keyword = line.keyword(0)
        if keyword in UNSUPPORTED:
            line.refuse(f"{UNSUPPORTED[keyword]} (section {keyword.decode()}) are not supported")
        if keyword == b"LAZYCONS":
            return self.continue_rows()
        if keyword == b"QSECTION" and line.count > 1 and COLUMNS in self.headers:
            self.require_objective()
        cdef Section section = SECTIONS[keyword]
        self.require_order(section, keyword.decode())
        self.section, self.is_first_record = section, True
        self.headers[section] = line.number
        if section == COLUMNS:
            self.choose_objective()
        elif section == QUADRATIC:
            self.quadratic_section = keyword.decode()
        elif section == OBJSENSE or section == OBJNAME:
            self.awaits_word = True
            if line.count > 1:
                self.read_word(1)
        return 0

    cdef int continue_rows(self) except -1:
        """Lazy constraints are rows like any other. Gurobi has a section for each level of laziness, named after it."""
        if self.section != ROWS:
            self.line.refuse("LAZYCONS must come straight after ROWS")
        return 0

    cdef int require_order(self, Section section, str keyword) except -1:
        if self.awaits_word:
            self.line.refuse("OBJSENSE lacks MIN or MAX" if self.section == OBJSENSE else "OBJNAME lacks a row's name")
        if self.section == ENDATA and section != ENDATA:
            self.line.refuse(f"{keyword} comes after the ENDATA on line {self.headers[ENDATA]}")
        if section in self.headers and section not in (RHS, RANGES, BOUNDS, ENDATA):
            self.line.refuse(f"{keyword} repeats the section on line {self.headers[section]}")
        if section > ROWS and ROWS not in self.headers:
            self.line.refuse(f"{keyword} must come after a ROWS section")
        if section > COLUMNS and COLUMNS not in self.headers:
            self.line.refuse(f"{keyword} must come after a COLUMNS section")
        if section == OBJNAME and COLUMNS in self.headers:
            self.line.refuse("OBJNAME must come before COLUMNS")
        return 0

    cdef int read_word(self, int k) except -1:
        self.awaits_word = False
        if self.section == OBJNAME:
            self.objective_name = to_bytes(self.rest_of_line(k))
            self.headers[OBJNAME] = self.line.number
            return 0
        self.line.field[k] = self.rest_of_line(k)
        if self.line.keyword(k) not in IS_MAXIMUM:
            self.line.refuse(f"OBJSENSE must be MIN, MINIMIZE, MAX or MAXIMIZE, not {self.line.quoted(k)}")
        self.maximize = IS_MAXIMUM[self.line.keyword(k)]
        return 0

    cdef Text rest_of_line(self, int k) noexcept:
        """From field k to the last, as one name that may hold spaces."""
        cdef Text first = self.line.field[k], last = self.line.field[self.line.count - 1]
        return Text(first.start, last.start + last.length - first.start)

    cdef int choose_objective(self) except -1:
        cdef int row
        cdef bytes name = self.objective_name
        if name is not None:
            self.objective = self.records.row_names.find(Text(name, len(name)))
            if self.objective < 0 or self.records.rows.column[self.objective] != N_ROW:
                raise FormatError(self.headers[OBJNAME], f"OBJNAME names {quote(decode(name))}, which is not an N row")
            return 0
        for row in range(self.records.rows.count):
            if self.records.rows.column[row] == N_ROW:
                self.objective = row
                break
        return 0

    cdef int require_objective(self) except -1:
        """QSECTION may name its row."""
        self.line.field[1] = self.rest_of_line(1)
        cdef int row = self.records.row_names.find(self.line.field[1])
        if row < 0:
            self.line.refuse(f"unknown row {self.line.quoted(1)}")
        if row != self.objective:
            self.line.refuse(f"quadratic constraints (QSECTION for row {self.line.quoted(1)}) are not supported")
        return 0
