"""A design as JSON and plain arrays, for saved fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sanova.design.model import Design, Factor, Numeric, Scalings, Term
from sanova.design.syntax import Node, parse


def design_state(design: Design) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """A description that `json.dumps` takes, and the arrays `design_y`, `_x`, `_codes` and `_rows`."""
    description = {
        "formula": design.formula,
        "intercept": design.intercept,
        "notes": list(design.notes),
        "responses": [_describe(response) for response in design.responses],
        "covariates": [_describe(covariate) for covariate in design.covariates],
        "factors": [
            {"name": factor.name, "values": list(factor.values), "ordered": factor.ordered}
            | (_recipe(factor.expression, factor.scalings) if factor.expression else {})
            for factor in design.factors
        ],
        "terms": [
            [term.label, list(term.factors), list(term.covariates), list(term.indicators)]
            for term in design.terms
        ],
    }
    arrays = {"design_y": design.y, "design_rows": design.rows}
    # netCDF reads an axis of length 0 as one of unlimited length, so empty arrays are left out.
    optional = {"design_x": design.x, "design_codes": design.codes}
    return description, arrays | {name: values for name, values in optional.items() if values.size}


def restore_design(description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Design:
    """The inverse of `design_state`. Other entries of `arrays` are ignored."""
    factors = tuple(
        Factor(
            entry["name"],
            tuple(map(str, entry["values"])),
            tuple(entry["values"]),
            entry["ordered"],
            np.asarray(arrays["design_codes"])[:, position].astype(np.int64),
            parse(entry["expression"]) if "expression" in entry else None,
            _scalings(entry),
        )
        for position, entry in enumerate(description["factors"])
    )
    return Design(
        formula=description["formula"],
        responses=_numerics(description["responses"], arrays.get("design_y")),
        factors=factors,
        covariates=_numerics(description["covariates"], arrays.get("design_x")),
        terms=tuple(Term(label, *map(tuple, parts)) for label, *parts in description["terms"]),
        intercept=description["intercept"],
        rows=np.asarray(arrays["design_rows"]),
        notes=tuple(description["notes"]),
    )


def _describe(numeric: Numeric) -> dict[str, Any]:
    return {"name": numeric.name} | _recipe(numeric.expression, numeric.scalings)


def _recipe(expression: Node, scalings: Scalings) -> dict[str, Any]:
    learnt = {call: list(values) for call, values in scalings.items()}
    return {"expression": expression.render(quoted=True), "scalings": learnt}


def _scalings(entry: Mapping[str, Any]) -> Scalings:
    return {call: tuple(values) for call, values in entry.get("scalings", {}).items()}


def _numerics(entries: list[dict[str, Any]], matrix: Any) -> tuple[Numeric, ...]:
    return tuple(
        Numeric(
            entry["name"],
            parse(entry["expression"]),
            _scalings(entry),
            np.asarray(matrix)[:, position],
        )
        for position, entry in enumerate(entries)
    )
