"""A user's model as rows of text, with fields named by idfkit's schema.

idfkit's own documents are not used here: they convert values and refuse some files that the
engine runs, whereas the engine must get every field just as the user wrote it.
"""

import re
from collections.abc import Iterable

from buildings.errors import InputError
from idf.objects import Row, Version, escaped, field_names, unescaped

__all__ = ["Document", "Row", "escaped", "field_names", "parse_version", "unescaped"]


def parse_version(text: str, origin: str) -> Version:
    """The release that a Version object's `text` names. `origin` names the file in an error."""
    if not (match := re.match(r"[vV]?(\d{1,3})(?:\.(\d{1,3}))?", text)):
        raise InputError(
            f"{origin}: has no Version object, so it is not a whole EnergyPlus model. If it is"
            " one, add the release that it was written for, such as `Version, 25.2;`."
        )
    return int(match[1]), int(match[2] or 0)


class Document:
    """A whole model.

    Args:
        objects: For each object, its type and then its fields.
        origin: What errors call the file.
        notes: What the user should know of how the file was read.
    """

    def __init__(self, objects: Iterable[list[str]], origin: str, *notes: str) -> None:
        objects = list(objects)
        stated = next((o[1] for o in objects if o[0].lower() == "version" and o[1:]), "")
        self.version = parse_version(stated, origin)
        self.rows = [Row(kind, fields, self.version) for kind, *fields in objects]
        self.notes = list(notes)

    @classmethod
    def of_idf(cls, text: str, origin: str) -> "Document":
        """The model in an IDF's `text`. `origin` is what errors call the file."""
        if macro := re.search(r"^##\w+", text, re.MULTILINE):
            raise InputError(
                f"{origin}: holds the macro {macro[0]}. Run EPMacro on it, and use the result."
            )
        parts = re.sub(r"![^\r\n]*", "", text.rstrip("\x1a")).split(";")
        rows = [[field.strip() for field in each.split(",")] for each in parts if each.strip()]
        document = cls(rows, origin)
        if parts[-1].strip():
            open_end = f"last object, {rows[-1][0][:60]!r}, does not end with a semicolon."
            # The engine takes any such end. A whole line is how people forget the semicolon, and
            # a request for output, which scripts append, is not part of the building.
            whole_line = re.search(r",\s*[^,\s][^,]*[\r\n]\s*$", parts[-1])
            if not (whole_line or rows[-1][0].lower().startswith("output")):
                raise InputError(f"{origin}: the {open_end} The file may be cut short.")
            document.notes.append(f"The file's {open_end} Check that nothing is missing after it.")
        return document

    def all(self, *kinds: str) -> list[Row]:
        """The objects of these types. One that ends in a colon stands for its whole family."""
        exact = {kind.lower() for kind in kinds}
        families = tuple(kind for kind in exact if kind.endswith(":"))
        return [r for r in self.rows if (k := r.kind.lower()) in exact or k.startswith(families)]

    def named(self, *kinds: str) -> dict[str, Row]:
        """The same by name in upper case, as the engine compares names."""
        return {row["name"].upper(): row for row in self.all(*kinds)}

    def single(self, kind: str) -> Row:
        """The first object of this type, added if there is none."""
        if not self.all(kind):
            self.rows.append(Row(kind, [], self.version))
        return self.all(kind)[0]

    def remove(self, rows: Iterable[Row]) -> None:
        """Take these very objects out of the model."""
        gone = set(map(id, rows))
        self.rows = [row for row in self.rows if id(row) not in gone]

    def text(self) -> str:
        """The model as an IDF with one field a line, since ExpandObjects cuts long lines."""
        return "".join(",\n  ".join([row.kind, *row.fields]) + ";\n\n" for row in self.rows)
