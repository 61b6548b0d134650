"""Which model a study asks for, with what is reported from it."""

import importlib

from uncertainty.comparison.total_effect import with_total_effect
from uncertainty.core.model import Model
from uncertainty.core.remembering import RememberingModel
from uncertainty.ipcc.accounting import with_accounting
from uncertainty.ipcc.pool_categories import with_pool_categories
from uncertainty.ipcc.pool_changes import with_pool_changes
from uncertainty.ipcc.pools import find_pools, scenario_number
from uncertainty.ipcc.totals import with_totals
from uncertainty.study.categories import ReportingSection
from uncertainty.study.schema import MODELS, Study


def build_model(study: Study) -> Model:
    """Read the study's data and prepare its model."""
    model: Model = importlib.import_module(MODELS[study.model_section]).prepare(study)
    model = with_total_effect(model, study)
    if pools := find_pools(model, study):
        model = with_pool_categories(with_pool_changes(RememberingModel(model), pools, study), pools, study)
    elif study.model_section == "categories":
        scenario_number(study.reporting.scenario, ["baseline"], study, "reporting.scenario")
    elif study.categories or study.reporting != ReportingSection():
        raise study.error(
            "categories" if study.categories else "reporting",
            "the model gives no changes of carbon pools to report. They take two surveys, a projection, or an "
            "output net_emission in t CO2/yr by scenario, pool and year. Add one of them, or remove this section.",
        )
    else:
        return model
    model = with_totals(model, study)
    return with_accounting(model, pools, study) if study.reporting.accounting else model
