"""Models as plain data: arrays and sparse matrices that go to and from JSON, never pickles."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator
from scipy import sparse

from buildings.arrays import Floats


def _array(value: Any) -> Floats:
    array = np.asarray(value, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("holds a value that is not a finite number")
    return array


def _matrix(value: Any) -> sparse.csr_array:
    if isinstance(value, dict):
        try:
            entries = (_array(value["value"]), (value["row"], value["column"]))
            return sparse.csr_array(entries, shape=tuple(value["shape"]))
        except (KeyError, TypeError) as error:
            raise ValueError(f"is not a sparse matrix: {error}") from None
    return sparse.csr_array(value)


def _entries(matrix: sparse.csr_array) -> dict[str, Any]:
    coo = matrix.tocoo()
    lists = {"row": coo.row, "column": coo.col, "value": coo.data}
    return {"shape": coo.shape} | {name: values.tolist() for name, values in lists.items()}


Array = Annotated[Floats, PlainValidator(_array), PlainSerializer(np.ndarray.tolist)]
Matrix = Annotated[sparse.csr_array, PlainValidator(_matrix), PlainSerializer(_entries)]


class Serialisable(BaseModel):
    """A frozen model that is saved as JSON, and refuses fields that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)
