"""Errors that name the file at fault."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class FileError(ValueError):
    """A file cannot be read or written. The message starts with its name."""


class Refusal(ValueError):
    """What a reader or writer will not do, and why, in words for the user."""


def damaged(detail: object) -> Refusal:
    """The error for a broken file."""
    return Refusal(f"The file is cut off or damaged ({detail}).")


def explain(error: Exception) -> str:
    """An error in words, without Python's decoration."""
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."
    if isinstance(error, OSError) and "requested and" in str(error):  # numpy's, with no errno
        return "It could not be written in full. Is the disk full?"
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def failure_of(path: Path, error: Exception) -> str:
    """An error in words, after the name of the input that it befell."""
    return f"{path}: {explain(error).removeprefix(f'{path}: ')}"


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put a file's name to refusals and to errors of the system."""
    try:
        yield
    except FileError:
        raise
    except (Refusal, OSError, MemoryError) as error:
        raise FileError(f"{path}: {explain(error)}") from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """`blaming`, for decoders, which raise all kinds of errors on a broken file."""
    with blaming(path):
        try:
            yield
        except (FileError, Refusal, MemoryError, PermissionError, FileNotFoundError):
            raise
        except Exception as error:
            raise damaged(explain(error).rstrip(".")) from error
