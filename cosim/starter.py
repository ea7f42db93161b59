"""A commented case file to start from."""

import importlib
from pathlib import Path
from typing import Any

from buildings.errors import InputError
from buildings.runtime.files import write_text
from buildings.schema.case import Case
from buildings.schema.commented_toml import commented_toml
from buildings.schema.loading import load_case
from models.plants.registry import plant_kind, starter_for


def _unused_keys(case: Case) -> list[str]:
    """The name, which the file's gives, and keys that mean nothing to this case."""
    by_sun = case.has_zones and case.forecast.sun_noon_sd_w_m2 is not None
    return ["name", *["forecast.sun_sd"] * by_sun, *plant_kind(case).inputs.unused_keys]


def init(
    source: str | Path | Any,
    out: str | Path = "case.toml",
    *,
    overwrite: bool = False,
    testcase: str | None = None,
) -> Path:
    """Write a commented case file that is ready to run.

    Args:
        source: A bundled case's name, the path of an IDF, an epJSON or an FMU, an eppy `IDF`, or
            the URL of a BOPTEST service.
        out: The file to write.
        overwrite: Whether to replace that file if it exists.
        testcase: With a URL, the name of the test case there.

    Returns:
        The path of the file.

    Raises:
        InputError: `source` cannot be read, or `out` is `source` or exists without `overwrite`.
        RunError: The service at the URL cannot be reached, or fails.
    """
    out = Path(out)
    if out.exists() and not overwrite:
        raise InputError(f"{out}: exists already. Choose another --out, or add --overwrite.")
    suffix = Path(source).suffix.lower() if isinstance(source, str | Path) else ".idf"
    is_url = isinstance(source, str) and "://" in source
    if is_url != bool(testcase):
        raise InputError("A service's URL and --testcase NAME go together. Give both or neither.")
    if testcase:
        from fmu.service.starter import propose  # it needs the extra `server`

        text = propose(str(source), testcase)
    elif starter := starter_for(suffix):
        if isinstance(source, str | Path) and Path(source).resolve() == out.resolve():
            raise InputError(f"{out}: is the building's own file. Choose another --out.")
        text = importlib.import_module(starter).propose(source, out)
    else:
        case = load_case(source)
        values = case.model_dump(exclude_none=True)
        for key in _unused_keys(case):
            table, _, name = key.rpartition(".")
            (values[table] if table else values).pop(name, None)
        text = commented_toml(values)
    write_text(out, text)
    return out
