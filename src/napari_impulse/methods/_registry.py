"""Look methods up by key. To register one, export it from `napari_impulse.methods`."""

import difflib

from napari_impulse import methods
from napari_impulse._core.method import Group, Method, Restorer

_EXPORTED = [getattr(methods, name) for name in methods.__all__ if name != "Method"]

#: Every method by its key, group by group.
METHODS: dict[str, type[Method]] = {
    cls.info.key: cls for group in Group for cls in _EXPORTED if cls.info.group is group
}
#: The methods that can also fill a given mask, as `repair` needs.
RESTORERS: dict[str, type[Method]] = {
    key: cls for key, cls in METHODS.items() if issubclass(cls, Restorer)
}


def as_method(method: str | Method) -> Method:
    """Turn a key into that method with its defaults."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method must be an instance: write {method.__name__}(), with brackets.")
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a key such as 'auto', or an instance from napari_impulse.methods; "
            f"got {method!r}."
        )
    if method not in METHODS:
        close = difflib.get_close_matches(method.lower(), METHODS, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"There is no method {method!r}.{hint} Choose from {', '.join(METHODS)}.")
    return METHODS[method]()
