from ..model.form cimport StandardForm
from .loop cimport MajorLoop


cdef result_of(MajorLoop loop, tuple verdict)
cdef result_without_point(StandardForm form, run, tuple verdict)
