# A token points into text that someone else owns. It does not end with a NUL.
cdef struct Token:
    const char* text  # the first byte
    int length  # the number of bytes


cdef struct Slot:
    unsigned int hash  # the name's hash, kept so that the table can grow without reading the names again
    int number  # the name's number plus one, or 0 if the slot is empty


cdef class NameTable:
    cdef Slot* slots  # the hash table, which is probed linearly and is never more than half full
    cdef unsigned int mask  # the number of slots, which is a power of two, minus one
    cdef char* text  # all the names in the order of their numbers, each followed by a newline
    cdef Py_ssize_t text_capacity  # the number of bytes allocated for `text`
    cdef Py_ssize_t* start  # where each name begins in `text`; start[count] is where the next one will go
    cdef readonly int count  # the number of names

    cdef Slot* slot_for(self, Token name, unsigned int hash) noexcept
    cdef bint matches(self, int number, Token name) noexcept
    cdef int find(self, Token name) noexcept
    cdef int add(self, Token name) except -1
    cdef int enlarge(self) except -1
