"""Check how the bound is to be chosen."""

from numbers import Real

from sanova.collapse.core.false_selection import cell_of_rows
from sanova.collapse.core.problem import Problem
from sanova.collapse.core.tuning import CRITERIA, RULES, Solution, Tuning
from sanova.errors import InputError, checked_whole, counted, require_choice, require_probability, warn


def checked_tuning(problem: Problem, tune: str, t: float | None, folds: int, fsr: float) -> Tuning:
    """The rule, if this problem allows it."""
    require_choice("tune", tune, RULES)
    require_probability("fsr", fsr)
    folds = checked_whole("folds", folds, least=2)
    for argument, rule, changed in (
        ("folds", "cv", folds != Tuning.folds),
        ("fsr", "fsr", fsr != Tuning.rate),
    ):
        if changed and tune != rule:
            raise InputError(f"{argument} applies only to tune={rule!r}. Add that, or leave {argument} out.")
    if t is not None:
        return _given(tune, t)
    if tune == "fsr":
        _require_splits(problem)
    if problem.layout.residual_df == 0:
        raise InputError(
            f"There are as many coefficients as rows, so tune={tune!r} cannot tell noise from signal. "
            "Add replicates, such as a row for each year, or give the bound t; t=0 shows the path."
        )
    if tune == "cv" and folds > problem.layout.n_rows:
        raise InputError(f"folds is {folds}, and there are only {problem.layout.n_rows} rows. Use fewer.")
    return Tuning(tune, folds=folds, rate=fsr)


def tuning_notes(problem: Problem, tuning: Tuning, solution: Solution) -> list[str]:
    """What the user should know about the choice. Warns if the choice is in doubt."""
    notes, layout, largest = [], problem.layout, solution.path.bound[-1]
    if tuning.bound > largest:
        notes.append(f"t is above {largest:.6g}, where the path ends, so this is the least-squares fit.")
    if unscored := solution.choice.n_unscored:
        notes.append(
            f"Cross-validation did not score {counted(unscored, 'row')}, which the other folds cannot "
            "predict, as when a level has one row."
        )
    if tuning.rule in CRITERIA and layout.residual_df < layout.n_rows / 4:
        notes.append(
            f"Only {layout.residual_df:,} of {layout.n_rows:,} degrees of freedom are left for error, so "
            f"{tuning.rule.upper()} may keep too many groups. Check plot_tuning(), or give the bound t."
        )
        warn(notes[-1])
    return notes


def _given(tune: str, t: float) -> Tuning:
    if tune != "bic":
        raise InputError(f"t fixes the bound, and tune={tune!r} would choose it. Give only one of them.")
    if isinstance(t, bool) or not isinstance(t, Real) or not t >= 0:
        raise InputError(f"t must be a number of at least 0, not {t!r}.")
    return Tuning("given", bound=float(t))


def _require_splits(problem: Problem) -> None:
    if problem.adaptive:
        raise InputError(
            "tune='fsr' cannot be used with adaptive weights: each random split of the cells would have "
            "weights of its own, and so a bound with another meaning. Pass adaptive=False (--no-adaptive)."
        )
    if cell_of_rows(problem.layout.codes).max() + 1 == problem.layout.n_rows:
        raise InputError(
            "tune='fsr' needs replicates: it splits cells in two, and no combination of levels has more "
            "than one row. Use tune='bic'."
        )
