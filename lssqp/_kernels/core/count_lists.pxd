# Items bucketed by an integer count, in doubly linked lists: constant-time moves between buckets.

from .buffers cimport Arena


cdef struct CountLists:
    int* first      # the first item of each bucket, or -1 when it is empty
    int* following  # the next item in the same bucket, or -1
    int* previous   # the item before, or -2 - count for the head of a bucket


cdef inline CountLists new_lists(Arena arena, int items, int largest_count):
    return CountLists(arena.integers(largest_count + 2), arena.integers(items), arena.integers(items))


cdef inline void empty_lists(CountLists* lists, int largest_count) noexcept nogil:
    cdef int count
    for count in range(largest_count + 1):
        lists.first[count] = -1


cdef inline void link(CountLists* lists, int item, int count) noexcept nogil:
    cdef int head = lists.first[count]
    lists.previous[item] = -2 - count
    lists.following[item] = head
    lists.first[count] = item
    if head >= 0:
        lists.previous[head] = item


cdef inline void unlink(CountLists* lists, int item) noexcept nogil:
    cdef int before = lists.previous[item], after = lists.following[item]
    if before >= 0:
        lists.following[before] = after
    else:
        lists.first[-2 - before] = after
    if after >= 0:
        lists.previous[after] = before
