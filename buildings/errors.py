"""The two kinds of failure that a user sees, and help with misspelt names."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the fix. Exit status 2."""


class RunError(RuntimeError):
    """A run that began and failed: an engine crash, a controller's fault. Exit status 1."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to `name`, whatever their letter case."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(repr(by_folded[option]) for option in near) + "?"
    options = list(by_folded.values())
    if not options:
        return "There is none to choose from."
    return "Choose from: " + ", ".join(options[:20]) + (", ..." if len(options) > 20 else ".")
