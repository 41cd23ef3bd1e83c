"""Building each part of a graph once, so that it is also computed once."""

from collections.abc import Callable, Hashable
from functools import wraps


def once[F: Callable[..., object]](method: F) -> F:
    """Keep a method's results on its object, by its positional arguments."""

    @wraps(method)
    def kept(self: object, *arguments: Hashable) -> object:
        results = vars(self).setdefault(f"_{method.__name__}_results", {})
        if arguments not in results:
            results[arguments] = method(self, *arguments)
        return results[arguments]

    return kept  # type: ignore[return-value]
