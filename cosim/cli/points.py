"""`cosim points`."""

import dataclasses
from typing import Annotated

from typer import Argument

import cosim
from cosim.cli import options as opt


def points(
    case: opt.CaseName,
    text: Annotated[
        list[str] | None, Argument(help="Words that must all be in a point's names.")
    ] = None,
    no_cache: opt.NoCache = False,
    as_json: opt.Json = False,
) -> None:
    """List the actuators and sensors of an IDF or an FMU, ready to paste into its case."""
    from cosim.cli.display import print_json
    from cosim.point_listing import as_toml

    words = " ".join(text or ())
    offered = cosim.points(case, words, use_cache=not no_cache)
    if as_json:
        print_json({"points": [dataclasses.asdict(point) for point in offered]})
    else:
        print(as_toml(offered) or f"# No point has all of the words {words!r}. Try fewer.")
