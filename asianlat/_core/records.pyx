"""Makes frozen dataclasses quickly. In Python, an option and its result take longer to make than to price."""

from cpython.object cimport PyObject_GenericSetAttr

import dataclasses
import functools

cdef object MISSING = dataclasses.MISSING
cdef dict PLANS = {}  # for each class of record, its fields with their forms and defaults


def quick_init(kind):
    """Decorates a dataclass: its `__init__` does as before, but compiled.

    Its fields must all be arguments, and have no default factories. The original reports a wrong call.
    """
    original, checks = kind.__init__, hasattr(kind, "__post_init__")
    fields = sorted(dataclasses.fields(kind), key=lambda field: field.kw_only)
    if any([not field.init or field.default_factory is not MISSING for field in fields]):
        raise TypeError(f"{kind.__name__} has a field that is not a plain argument")
    cdef tuple names = tuple([field.name for field in fields]), defaults = tuple([f.default for f in fields])
    cdef dict places = {name: place for place, name in enumerate(names)}
    cdef Py_ssize_t positional = sum([not field.kw_only for field in fields])

    @functools.wraps(original)
    def __init__(self, /, *args, **kwargs):
        cdef Py_ssize_t place, given = len(args)
        cdef list values = list(defaults)
        if given > positional:
            return original(self, *args, **kwargs)
        for place in range(given):
            values[place] = args[place]
        for name, value in kwargs.items():
            if (place := places.get(name, -1)) < given:
                return original(self, *args, **kwargs)
            values[place] = value
        for place in range(len(names)):
            if values[place] is MISSING:
                return original(self, *args, **kwargs)
            PyObject_GenericSetAttr(self, names[place], values[place])
        if checks:
            self.__post_init__()

    kind.__init__ = __init__
    return kind


def make_plain(record, forms):
    """In `__post_init__`: checks each field that is not its default, and keeps its plain, hashable form.

    `forms` maps a field's name to a function of that name and the value. A class always has the same forms.
    """
    kind = type(record)
    cdef list plan = PLANS.get(kind)
    cdef tuple entry
    if plan is None:
        plan = PLANS[kind] = [(name, plain, getattr(kind, name, MISSING)) for name, plain in forms.items()]
    for entry in plan:
        name, plain, default = entry
        if (given := getattr(record, name)) is not default and (value := plain(name, given)) is not given:
            PyObject_GenericSetAttr(record, name, value)
