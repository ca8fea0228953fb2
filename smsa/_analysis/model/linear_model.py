"""What a grid's linear system and a pair of bare matrices have in common."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from smsa._analysis.model.layout import Layout
from smsa._arrays import Array, Indices
from smsa._errors import InputError, Notice
from smsa._grid.places import PLACE_COLUMNS
from smsa._linalg.operator import Operator, PencilOperator
from smsa._linalg.pencil import Pencil
from smsa._linalg.sparse_lu import check_regular


class LinearModel:
    """An eigenproblem, the index of its states, and what was assumed on the way to it."""

    swing_equation: str | None = None

    def __init__(
        self, name: str, operator: Operator, layout: Layout, notices: Sequence[Notice]
    ) -> None:
        self.name, self.notices = name, tuple(notices)
        self.operator, self.layout = operator, layout

    @property
    def generators(self) -> list[str]:
        return list(self.layout.generators)

    @property
    def state_names(self) -> list[str]:
        return list(self.layout.state_names)

    def facts(self) -> dict[str, str]:
        """What heads a printed result."""
        return {
            "order": f"{self.operator.pencil.order:,}",
            "states": f"{len(self.layout.listed):,}",
        }

    def buses(self) -> dict[str, str | None]:
        return dict.fromkeys(self.layout.generators)

    @cached_property
    def places(self) -> pd.DataFrame:
        """By generator: `bus`, `bus_name`, `area` and `zone`, with None where there is none."""
        names = pd.Index(self.layout.generators, dtype=object, name="generator")
        return pd.DataFrame(dict.fromkeys(["bus", *PLACE_COLUMNS]), names, dtype=object)

    @cached_property
    def rotor_places(self) -> dict[str, Array]:
        """The columns of `places` for the rotors alone, with their names as `generator`."""
        table, rotors = self.places, self.layout.rotors
        columns = dict(zip(table.columns, table.to_numpy(object)[rotors].T, strict=True))
        return {"generator": table.index.to_numpy(object)[rotors], **columns}

    @cached_property
    def pencil_order(self) -> Indices:
        """For each variable as users see it, its place in the operator's pencil."""
        return np.arange(self.operator.pencil.order)


class Result:
    """A public object that stands for a linear model, or was found in one."""

    _model: LinearModel


def model_of(result: Result) -> LinearModel:
    """The one way from a `System`, `Mode` or `Modes` to its inside, which is not public."""
    return result._model


def matrix_model(
    pencil: Pencil, name: str = "the pencil", notices: Sequence[Notice] = ()
) -> LinearModel:
    if np.iscomplexobj(pencil.A) or np.iscomplexobj(pencil.E):
        raise InputError(
            f"The matrices of {name} are complex. Modes are listed by frequency and damping only "
            "for real A and E; the algorithms of smsa.sma take complex ones."
        )
    operator = PencilOperator(pencil)
    check_regular(pencil)
    return LinearModel(name, operator, Layout.of_names(operator), notices)
