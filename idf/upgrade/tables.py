"""The three kinds of table that 9.2 replaced with Table:Lookup."""

import itertools
import math

from idf.objects import Row, field_names
from idf.upgrade.rules import NoRule, Step, number

KINDS = (
    "Table:OneIndependentVariable",
    "Table:TwoIndependentVariables",
    "Table:MultiVariableLookup",
)
#: The old methods, as the new ones inside and outside the table.
_METHODS = {
    "linearinterpolationoftable": ("Linear", "Constant"),
    "lagrangeinterpolationlinearextrapolation": ("Cubic", "Linear"),
    "evaluatecurvetolimits": ("Cubic", "Constant"),
}

Points = dict[tuple[float, ...], float]  #: the output at each combination of inputs


def to_lookups(step: Step) -> None:
    """Each table becomes a lookup of the same name, with a list of its independent variables."""
    for old, new in step.all(*KINDS):
        if old["external_file_name"]:
            raise NoRule(old, "reads its values from a file, whose format EnergyPlus 9.2 changed")
        axes, points = _contents(old)
        grid = [sorted(set(values)) for values in zip(*points, strict=True)]
        if not points or len(points) != math.prod(map(len, grid)):
            raise NoRule(old, "does not hold a value for each combination of its inputs")
        variables = [
            step.add(
                "Table:IndependentVariable",
                f"{old['name']}_IndependentVariable{count}",
                *_methods(old),
                *(old[f"minimum_value_of_{axis}"], old[f"maximum_value_of_{axis}"], ""),
                *(old[f"input_unit_type_for_{axis}"], "", "", "", *values),
            )["name"]
            for count, (axis, values) in enumerate(zip(axes, grid, strict=True), start=1)
        ]
        listed = step.add(
            "Table:IndependentVariableList", f"{old['name']}_IndependentVariableList", *variables
        )
        divisor = old["normalization_reference"]
        new.kind = "Table:Lookup"
        new.fields = [
            *(old["name"], listed["name"], "DivisorOnly" if divisor else "", divisor),
            *(old["minimum_table_output"], old["maximum_table_output"], old["output_unit_type"]),
            *("", "", "", *(str(points[inputs]) for inputs in itertools.product(*grid))),
        ]
        if old["interpolation_method"].lower() == "evaluatecurvetolimits":
            step.caveats.append(
                f"{old.kind} {old['name']!r} was a curve fitted to its points. From EnergyPlus 9.2"
                " on, it is interpolated between them."
            )


def _methods(table: Row) -> tuple[str, str]:
    one = table.kind.lower() == KINDS[0].lower()
    default = "evaluatecurvetolimits" if one else "lagrangeinterpolationlinearextrapolation"
    method = table["interpolation_method"].lower() or default
    if method not in _METHODS:
        raise NoRule(table, f"has the unknown interpolation_method {method!r}")
    return _METHODS[method]


def _contents(table: Row) -> tuple[list[str], Points]:
    """The names of the inputs, as the table's fields have them, and its points."""
    names = field_names(table.version, table.kind)
    matrices = "number_of_independent_variables" in names
    start = names.index("number_of_independent_variables") if matrices else len(names)
    numbers = [number(table, text) for text in table.fields[start:] if text]
    if matrices:
        return _matrices(table, numbers)
    axes = ["x", "y"] if "minimum_value_of_y" in names else ["x"]
    width = len(axes) + 1
    if len(numbers) % width:
        raise NoRule(table, "ends in the middle of a point")
    rows = (numbers[at : at + width] for at in range(0, len(numbers), width))
    return axes, {tuple(row[:-1]): row[-1] for row in rows}


def _matrices(table: Row, numbers: list[float]) -> tuple[list[str], Points]:
    """The numbers are the count of inputs, the count of each one's values, and those values.

    Matrices follow, with x1 along a row and x2 down the rows, each after its values of the others.
    """
    stream = iter(numbers)

    def take(count: float) -> list[float]:
        taken = list(itertools.islice(stream, int(count))) if 0 <= count <= len(numbers) else None
        if taken is None or len(taken) != count:
            raise NoRule(table, "holds other numbers of values than it states")
        return taken

    sizes = take(take(1)[0])
    grid = [sorted(take(size)) for size in sizes]
    for axis, values in zip(("x1", "x2"), grid, strict=False):
        if table[f"{axis}_sort_order"].lower() == "descending":
            values.reverse()
    points: Points = {}
    for _ in range(math.prod(map(len, grid[2:]))):
        others = take(len(grid[2:]))
        for cell in itertools.product(*reversed(grid[:2])):
            points[*reversed(cell), *others] = take(1)[0]
    return [f"x{count + 1}" for count in range(len(grid))], points
