"""Numbers the names of a model file in their order of arrival, by open addressing."""

cimport cython
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy


cdef inline unsigned int hash_of(Token name) noexcept:
    cdef int k
    cdef unsigned long long state = 0x9E3779B97F4A7C15ULL
    for k in range(name.length):
        state = (state ^ <unsigned char> name.text[k]) * 0x100000001B3ULL
    return <unsigned int> (((state ^ (state >> 29)) * 0xBF58476D1CE4E5B9ULL) >> 32)


cdef void* resized(void* block, size_t size) except NULL:
    block = realloc(block, size)
    if block == NULL:
        raise MemoryError("cannot store the model's names")
    return block


@cython.final
cdef class NameTable:
    def __cinit__(self):
        self.enlarge()
        self.start[0] = 0

    def __dealloc__(self):
        free(self.slots)
        free(self.text)
        free(self.start)

    cdef int enlarge(self) except -1:
        cdef unsigned int k, place, mask = 2 * self.mask + 1 if self.mask else 63
        self.start = <Py_ssize_t*> resized(self.start, (mask // 2 + 2) * sizeof(Py_ssize_t))
        cdef Slot* slots = <Slot*> calloc(<size_t> mask + 1, sizeof(Slot))
        if slots == NULL:
            raise MemoryError("cannot store the model's names")
        for k in range(self.mask + 1 if self.mask else 0):
            if self.slots[k].number:
                place = self.slots[k].hash & mask
                while slots[place].number:
                    place = (place + 1) & mask
                slots[place] = self.slots[k]
        free(self.slots)
        self.slots, self.mask = slots, mask
        return 0

    cdef inline bint matches(self, int number, Token name) noexcept:
        return self.start[number + 1] - self.start[number] - 1 == name.length and memcmp(
            self.text + self.start[number], name.text, name.length) == 0

    cdef inline Slot* slot_for(self, Token name, unsigned int hash) noexcept:
        cdef unsigned int place = hash & self.mask
        while self.slots[place].number and not (
                self.slots[place].hash == hash and self.matches(self.slots[place].number - 1, name)):
            place = (place + 1) & self.mask
        return self.slots + place

    cdef int find(self, Token name) noexcept:
        """Return the name's number, or -1 if the name is not in the table."""
        return self.slot_for(name, hash_of(name)).number - 1

    cdef int add(self, Token name) except -1:
        """Return the name's number. A name that is not yet in the table gets the next number."""
        if self.count and self.matches(self.count - 1, name):
            return self.count - 1
        if <unsigned int> self.count >= self.mask // 2:
            self.enlarge()
        cdef unsigned int hash = hash_of(name)
        cdef Slot* slot = self.slot_for(name, hash)
        cdef Py_ssize_t end = self.start[self.count] + name.length + 1
        if slot.number == 0:
            if end > self.text_capacity:
                self.text = <char*> resized(self.text, 2 * end)
                self.text_capacity = 2 * end
            memcpy(self.text + self.start[self.count], name.text, name.length)
            self.text[end - 1] = b"\n"
            self.count += 1
            self.start[self.count] = end
            slot[0] = Slot(hash, self.count)
        return slot.number - 1

    def joined(self):
        """Return all the names as bytes, each followed by a newline."""
        return self.text[:self.start[self.count]] if self.count else b""

    def number_of(self, bytes name):
        return self.find(Token(name, len(name)))
