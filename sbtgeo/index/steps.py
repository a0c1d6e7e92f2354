"""The yearly catch rate as each term enters the model."""

import pandas as pd

from sbtgeo.caveats import Caveat, Weight
from sbtgeo.errors import ModelError, collected_notes, warn
from sbtgeo.geo.columns import plain
from sbtgeo.index.abundance import expected_catch
from sbtgeo.index.places import WEIGHT
from sbtgeo.index.standard import SPOT, Standard, standard_rows
from sbtgeo.models.delta import DeltaGLM
from sbtgeo.models.families import Vector
from sbtgeo.models.formulas import mentions
from sbtgeo.models.influence import is_of_year
from sbtgeo.models.smooths.terms import joined, read_terms, written_terms
from sbtgeo.models.spatial.model import SpatialDeltaGLM
from sbtgeo.models.turnover import allowing_for_turnover
from sbtgeo.models.two_part import CatchModel, with_fitted_factors
from sbtgeo.nonmember.named_models import OFFSET, PRESENCE, roles_of
from sbtgeo.nonmember.terms import add_terms
from sbtgeo.phrases import listed

_FIRST = "Year only"
_LAST = "Full model"
_PUBLISHED_STEPS = {
    _FIRST: "C(year)",
    "+ flag": "C(flag)",
    "+ cell": "C(cell)",
    "+ month": "ns(month, 4)",
}
_REFERENCE_STRATA = 1000


def step_trends(model: CatchModel, members: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The yearly catch rate as terms enter the model, ending with the fitted one.

    The year comes first, and then the model's own terms as they are written. Each step is an
    ``abundance_index``, over the places and months that every step can predict in every year.

    The published models have the year in several terms. Their steps are flag, cell and month, and
    each is the expected catch of one sample of 1,000 strata, moved to each year in turn.

    Parameters
    ----------
    model : model
        Fitted.
    members : DataFrame
        The strata or sets that it was fitted to.
    seed : int
        For the sample of a published model.

    Returns
    -------
    DataFrame
        ``step, year, index``.

    Examples
    --------
    >>> from sbtgeo.simulate.logbook import simulate_logbook
    >>> sets = simulate_logbook(1000, years=3)
    >>> model = DeltaGLM("lat", "factor(year) + s(month) + lat", "log(hooks)").fit(sets)
    >>> step_trends(model, sets)["step"].unique().tolist()
    ['Year only', '+ s(month)', 'Full model']
    """
    if isinstance(model, DeltaGLM | SpatialDeltaGLM) and model.presence != PRESENCE:
        yearly = _by_own_terms(model, members)
    else:
        yearly = _by_published_terms(model, members, seed)
    long = (yearly / yearly.mean()).melt(var_name="step", value_name="index", ignore_index=False)
    return long.reset_index()[["step", "year", "index"]]


def _by_own_terms(model: DeltaGLM | SpatialDeltaGLM, members: pd.DataFrame) -> pd.DataFrame:
    """The weighted sum of each year (down) at each step (across)."""
    roles = model.roles_
    standard = standard_rows(roles, members)
    expected = pd.DataFrame(index=standard.rows.index)
    for name, step in _steps(model).items():
        try:
            with collected_notes():  # the full model has given them already
                step.fit(with_fitted_factors(model, standard.members), roles.response)
        except ModelError as error:
            raise ModelError(f'At the step "{name}": {error}') from None
        expected[name] = _expected(step, standard)
    expected[_LAST] = _expected(model, standard)

    rows = standard.rows
    is_known = expected.notna().all(axis=1)
    has_year = is_known.groupby(rows["year"]).transform("any")
    is_shared = (is_known | ~has_year).groupby(rows[SPOT]).transform("all")
    warn(*standard.caveats, *_about_gaps(rows, has_year, is_shared))
    weighted = expected.mul(rows[WEIGHT], axis=0).where(has_year, axis=0)
    return weighted[is_shared].groupby(rows["year"]).sum(min_count=1)


def _expected(model: CatchModel, standard: Standard) -> Vector:
    return expected_catch(allowing_for_turnover(model, standard.members, standard.held), standard)


def _steps(model: DeltaGLM | SpatialDeltaGLM) -> dict[str, DeltaGLM]:
    """An unfitted model for each step but the last. Fields enter together, at the end."""
    columns = model.roles_.columns
    random = [f"(1 | {groups})" for groups in getattr(model, "random", [])]
    presence = _labelled([*written_terms(model.presence), *random])
    positive = _labelled([*written_terms(model.positive), *random])

    def variables(label: str) -> list[str]:
        return [name for name in columns if mentions(label, name)]

    labels = [label for label in positive | presence if variables(label)]
    entered = [label for label in labels if variables(label) == ["year"]]
    later = [label for label in labels if label not in entered]

    def so_far() -> DeltaGLM:
        has_year = any(is_of_year(name) for label in entered for name in variables(label))
        stand_in = [] if has_year else ["C(year)"]
        return DeltaGLM(
            presence=joined(stand_in + [presence[each] for each in entered if each in presence]),
            positive=joined(stand_in + [positive[each] for each in entered if each in positive]),
            offset=model.offset,
            family=getattr(model, "family", "gamma"),
            dispersion=model.dispersion,
        )

    steps = {_FIRST: so_far()}
    for label in later if getattr(model, "fields", []) else later[:-1]:
        entered.append(label)
        steps[f"+ {label}"] = so_far()
    return steps


def _labelled(terms: list[str]) -> dict[str, str]:
    """By a short name that is the same in both parts. A term that is taken away is no step."""
    labelled = {}
    for term in terms:
        if not term.startswith("-"):
            smooths = read_terms(term).smooths
            labelled[smooths[0].name if smooths else term] = term
    return labelled


def _about_gaps(rows: pd.DataFrame, has_year: pd.Series, is_shared: pd.Series) -> list[Caveat]:
    caveats = []
    if not has_year.all():
        years = listed(rows.loc[~has_year, "year"].unique())
        text = f"The steps have no index for {years}, which some step cannot predict."
        caveats.append(
            Caveat(text, "year_without_index", Weight.INCOMPLETE, f"No index for {years}")
        )
    if not is_shared.all():
        share = f"{rows.loc[is_shared, WEIGHT].sum() / rows[WEIGHT].sum():.0%}"
        text = (
            f"The steps cover {share} of the sea area and months. Some step cannot predict the "
            "rest in every year."
        )
        caveats.append(
            Caveat(text, "index_gaps", Weight.INCOMPLETE, f"Covers {share} of the ground")
        )
    return caveats


def _by_published_terms(model: CatchModel, members: pd.DataFrame, seed: int) -> pd.DataFrame:
    members = add_terms(plain(pd.DataFrame(members)))
    members = members.sort_values(["flag", "year", "month", "cell"], ignore_index=True)
    models: dict[str, CatchModel] = {}
    for count, name in enumerate(_PUBLISHED_STEPS, 1):
        formula = " + ".join(list(_PUBLISHED_STEPS.values())[:count])
        models[name] = DeltaGLM(formula, formula, OFFSET).fit(members, roles_of(model).response)
    models[_LAST] = model

    sample = members.sample(min(len(members), _REFERENCE_STRATA), random_state=seed % 2**32)
    sample = sample[["flag", "month", "cell", "hooks"]].rename_axis("stratum").reset_index()
    moved = add_terms(sample.merge(members[["year"]].drop_duplicates(), how="cross"))
    expected = pd.DataFrame(
        {name: fit.predict(moved, unknown="nan")["expected"] for name, fit in models.items()}
    )
    known = expected.notna().all(axis=1).groupby(moved["stratum"]).transform("all")
    return expected[known].groupby(moved["year"]).sum()
