"""`HVACTemplate` objects, expanded by the engine's own ExpandObjects program."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from buildings.errors import InputError
from idf.objects import Version, schema_of
from idf.user.document import Document
from idf.user.release import Release

TIME_LIMIT_S = 600


def expanded(document: Document, release: Release, origin: str) -> Document:
    """The model with its templates written out by `release`. `origin` names it in errors.

    The engine's `-x` option is no use here: it looks for the program beside Python.
    """
    if not document.all("HVACTemplate:"):
        return document
    program = shutil.which("ExpandObjects", path=release.folder)
    if program is None:
        raise InputError(
            f"{origin}: has HVACTemplate objects, and {release.folder} has no ExpandObjects to"
            " expand them; the bundled engine for Windows comes without it. Set"
            " idf.energyplus_dir to a full installation, or use the expanded IDF."
        )
    with tempfile.TemporaryDirectory(prefix="cosim-") as name:
        folder, idd = Path(name), release.folder / "Energy+.idd"
        (folder / "in.idf").write_text(document.text(), encoding="utf-8")
        if idd.is_file():
            shutil.copyfile(idd, folder / idd.name)
        else:
            (folder / idd.name).write_text("\n".join(_idd_lines(release.version)), encoding="utf-8")
        try:
            subprocess.run(
                [program],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIME_LIMIT_S,
                check=True,
            )
            text = (folder / "expanded.idf").read_text(encoding="utf-8", errors="replace")
        except (OSError, subprocess.SubprocessError) as error:
            raise InputError(
                f"{origin}: ExpandObjects failed on its HVACTemplate objects ({error}). Check them,"
                " or use the expanded IDF."
            ) from None
    document = Document.of_idf(text, origin)
    for message in document.all("Output:PreprocessorMessage"):
        if message["error_severity"].lower() in ("severe", "fatal"):
            raise InputError(f"{origin}: correct its templates. {' '.join(message.fields[2:])}")
    return document


def _idd_lines(version: Version) -> Iterator[str]:
    """The templates' part of Energy+.idd, from which ExpandObjects takes defaults and choices.

    The bundled engine comes without that file.
    """
    schema = schema_of(version)
    yield "\\group HVAC Templates"
    for kind in (k for k in schema.object_types if k.startswith("HVACTemplate:")):
        layout = schema.get_object_schema(kind)["legacy_idd"]
        yield f"\n{kind},"  # it finds an object only after an empty line
        yield f"      \\min-fields {schema.get_object_schema(kind).get('min_fields', 0)}"
        counts = {"A": 0, "N": 0}
        for name in layout["fields"]:
            info, rules = layout["field_info"][name], schema.get_field_schema(kind, name) or {}
            letter = info["field_type"].upper()
            counts[letter] += 1
            end = ";" if name == layout["fields"][-1] else ","
            yield f"  {letter}{counts[letter]}{end} \\field {info['field_name']}"
            if name == "name" or name in schema.get_required_fields(kind):
                yield "      \\required-field"
            if letter == "A" and "enum" in rules:
                yield "      \\type choice"
                yield from (f"      \\key {choice}" for choice in rules["enum"] if choice)
            if "anyOf" in rules:
                yield "      \\autosizable"
            if "default" in rules:
                yield f"      \\default {rules['default']}"
    yield "\n\\group End\n"
