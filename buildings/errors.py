"""The two kinds of failure that a user sees, and help with misspelt names."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input is wrong. The message names the file, the place, the cause and the fix.

    The command line exits with status 2.
    """


class RunError(RuntimeError):
    """A run began and failed, as when the engine crashes or a controller raises an error.

    The command line exits with status 1.
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the `known` names nearest to `name`, in any letter case."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(repr(by_folded[option]) for option in near) + "?"
    options = list(by_folded.values())
    if not options:
        return "There is none to choose from."
    return "Choose from: " + ", ".join(options[:20]) + (", ..." if len(options) > 20 else ".")
