"""What an evaluation of management procedures found."""

from dataclasses import asdict, dataclass

import pandas as pd

from sbtgeo.io.results import Run
from sbtgeo.mse.assessment import Assessment
from sbtgeo.mse.data import Stock, UnaccountedShares
from sbtgeo.mse.procedures import Procedure
from sbtgeo.mse.projection import Unreported
from sbtgeo.mse.tuning import Tuned
from sbtgeo.report.result import Pages, Result


@dataclass(frozen=True, repr=False)
class Evaluation(Result):
    """The results. Each table starts with operating_model and procedure."""

    stock: Stock
    assessments: dict[str, Assessment]  # failed fits too, though they are not projected
    procedures: dict[str, Procedure]
    levels: list[Unreported]  # the first is none
    simulations: int
    performance: pd.DataFrame  # with no unreported catch
    unreported: pd.DataFrame  # the same statistics at each level, and the changes from none
    trajectories: pd.DataFrame  # yearly medians and 95% intervals at each level
    paths: pd.DataFrame  # the first few simulations, with no unreported catch
    tuned: Tuned | None
    notes: list[str]  # what was asked for and could not be done
    seed: int = 0
    unaccounted: UnaccountedShares | None = None  # its two ends are among the levels

    def __repr__(self) -> str:
        sizes = f"{len(self.assessments)} operating models, {len(self.procedures)} procedures"
        return f"<Evaluation of {self.stock.settings.name}: {sizes}>"

    def _pages(self) -> Pages:
        from sbtgeo.mse import report

        return report

    def _run(self) -> Run:
        settings = {
            "simulations": self.simulations,
            "unreported": list(map(asdict, self.levels)),
            "stock": asdict(self.stock.settings),
            "tuned_value": self.tuned.value if self.tuned else None,
        }
        shares = [self.unaccounted.file] if self.unaccounted else []
        return Run("mse", settings, [*self.stock.files, *shares], self.seed)
