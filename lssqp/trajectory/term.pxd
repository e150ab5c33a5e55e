cdef class Term:
    cdef readonly object element   # gives the function's values and derivatives
    cdef readonly object couplings  # those of the element for which `pairs` was listed
    cdef object columns            # of each local variable at each point
    cdef object factors            # the derivative of that local variable's input by it
    cdef object stretch            # the derivative of the duration by each local variable
    cdef object units              # what each output is divided by
    cdef object starts, rows, places, coefficients  # each output's entries: a row, a point and a coefficient
    cdef object depends            # by output and local variable
    cdef object pairs              # for each entry of a point's Hessian: two local variables, and their inputs' pair
    cdef object times, fractions   # the columns of the two times, and where the points lie between them
    cdef int read, size, local_count, outputs, timed, points
    cdef readonly double duration

    cdef move_to(self, physical)
    cdef add_values(self, double* totals)
    cdef const int* add_slopes(self, const int* targets, double* values) except NULL
    cdef curvatures(self, row_weights)
