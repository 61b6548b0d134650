"""From a validated study to its plan: the models, the outputs that are derived from them, and the central run."""

import importlib

from uncertainty.comparison.total_effect import with_total_effect
from uncertainty.core.pipeline import Component, Pipeline
from uncertainty.engine.plan import Plan, own_threads, plan_for, with_central_run
from uncertainty.ipcc.outputs import with_reporting
from uncertainty.study.schema import MODELS, Study
from uncertainty.summary.targets import check_targets


def make_plan(study: Study) -> Plan:
    """Read and check everything that a run needs. Bad input raises `InputError` here, before any work starts."""
    with own_threads(study):
        model = importlib.import_module(MODELS[study.model_section]).prepare(study)
        pipeline = with_central_run(Pipeline.of([Component(study.model_section, model)]), study)
    for add_outputs in (with_total_effect, with_reporting):
        pipeline = add_outputs(pipeline, study)
    plan = plan_for(pipeline, study)
    plan.chosen(study.run.precision_outputs, "run.precision_outputs")
    plan.chosen(study.run.screen.outputs, "run.screen.outputs")
    check_targets(plan)
    return plan
