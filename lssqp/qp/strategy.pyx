"""Which way to attack a QP next. All the switching is here; `solver` carries it out.

    LOOP ──over budget──▶ SEMISMOOTH ──fails──▶ INTERIOR
                               └────────┬──────────┘
                                        ▼
                                     FINISH, unless the guess is all that was asked for

Near a solution, the first two change places.
"""

cimport cython

from .._kernels.core.control cimport INFEASIBLE, NONCONVEX, OPTIMAL, OVER_BUDGET, TIME_LIMIT


@cython.final
cdef class Strategy:
    cdef Stage first(self, bint has_basis, bint is_crowded, bint is_near) noexcept:
        """With many superbasics, or near a solution, a semismooth step does the loop's work without factors of B."""
        cdef bint guesses = self.opening != LOOP or not has_basis or ((is_crowded or is_near) and self.failures == 0)
        self.may_loop = guesses and has_basis and is_near and not is_crowded
        self.opening = LOOP
        return self.guess() if guesses else LOOP

    cdef Stage guess(self) noexcept:
        self.pause -= 1
        return SEMISMOOTH if self.pause < 0 else INTERIOR

    cdef Stage after(self, Stage stage, int outcome, bint is_accurate, Demand demand, bint is_convex_only,
                     bint may_be_infeasible) noexcept:
        """`is_accurate`: a guess is good enough for a step. `may_be_infeasible`: that outcome needs no proof."""
        if stage == FINISH or outcome == TIME_LIMIT or (outcome == NONCONVEX and is_convex_only):
            return DONE
        if stage == LOOP:
            return self.guess() if outcome == OVER_BUDGET else DONE
        if stage == SEMISMOOTH:
            if outcome != OPTIMAL:
                self.pause = self.failures + self.may_loop
                self.failures += 1
                return LOOP if self.may_loop else INTERIOR
            self.failures = 0
        if outcome == INFEASIBLE and may_be_infeasible:
            return DONE
        return DONE if outcome == OPTIMAL and is_accurate and demand != EXACT else FINISH
