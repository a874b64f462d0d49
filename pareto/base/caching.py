"""A cached property that takes no lock."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")


class cached_property(Generic[T]):
    """Decorate a method as a property that is computed on first use and then kept.

    Use it in place of :func:`functools.cached_property`. On Python 3.11, that holds one lock for
    all instances of a class, so work that a time limit abandoned on one model would hold up every
    other model. This one takes no lock. Threads that ask at the same moment may each compute the
    value, and all get the one that was stored first.

    Parameters
    ----------
    compute : callable
        The method that computes the value.

    Attributes
    ----------
    func : callable
        That method.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.func, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...

    def __get__(self, instance: object, owner: type | None = None) -> Self | T:
        if instance is None:
            return self
        return vars(instance).setdefault(self._name, self.func(instance))
