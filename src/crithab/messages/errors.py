"""The errors that a user can put right, and ways to say where each is and to gather several."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """One or more faults in the input. Each of `problems` says where it is, its cause and its fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NothingHereError(InputError):
    """A file has nothing for the site. For one lake that is a fault; for one of many it is to be expected."""


class UnreadableError(InputError):
    """A file could not be read. It may be locked, or still being copied, so another try may succeed."""


class NoCrsError(InputError):
    """Neither a file nor its source states a coordinate system."""


class KeptFileWarning(UserWarning):
    """Says where a changed file was put that a run would have replaced."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or key in front of each problem raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(*(f"{place}: {problem}" for problem in error.problems)) from error


class Problems:
    """Gathers the faults of independent steps, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self._error = InputError

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found.extend(error.problems)
            if isinstance(error, UnreadableError):
                self._error = UnreadableError

    def raise_any(self) -> None:
        if self.found:
            raise self._error(*dict.fromkeys(self.found))
