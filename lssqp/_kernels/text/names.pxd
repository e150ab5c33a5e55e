cdef struct Token:
    const char* text
    int length


cdef struct Slot:
    unsigned int hash
    int number  # plus one; 0 marks an empty slot


cdef class NameTable:
    cdef Slot* slots
    cdef unsigned int mask
    cdef char* text
    cdef Py_ssize_t text_capacity
    cdef Py_ssize_t* start
    cdef readonly int count

    cdef Slot* slot_for(self, Token name, unsigned int hash) noexcept
    cdef bint matches(self, int number, Token name) noexcept
    cdef int find(self, Token name) noexcept
    cdef int add(self, Token name) except -1
    cdef int enlarge(self) except -1
