"""Everything that is settled before any work starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dask.system import CPU_COUNT

from uncertainty.api.models import build_model
from uncertainty.arrays import Floats
from uncertainty.core.model import OWN_THREADS, ModelInfo, Output
from uncertainty.engine.parameter_arrays import refuse_unfit_names
from uncertainty.engine.simulator import Simulator
from uncertainty.errors import suggestion
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.schema import Study
from uncertainty.summary.targets import target_cells

_MOST_OWN_THREADS = 8  # the client may be a login node that others share


@dataclass(frozen=True)
class Plan:
    """A validated study with its data read and its central run made."""

    study: Study
    simulator: Simulator
    account: ModelInfo
    central: dict[str, Floats]  # each output with all inputs at their point values, without the axis `draw`

    @property
    def headlines(self) -> list[Output]:
        """The outputs that are explained and screened by default; all of them if none is a headline."""
        outputs = self.simulator.model.outputs
        return [output for output in outputs if output.role == "headline"] or list(outputs)

    def chosen(self, names: Sequence[str] | None, key: str) -> list[Output]:
        """The outputs that the study names under `key`, or else the headlines."""
        known = {output.name: output for output in self.simulator.model.outputs}
        for name in names or ():
            if name not in known:
                raise self.study.error(key, f'this study has no output "{name}". {suggestion(name, known)}')
        return [known[name] for name in dict.fromkeys(names)] if names else self.headlines


def make_plan(study: Study) -> Plan:
    """Read and check everything; bad input ends here."""
    before = OWN_THREADS.set(study.cluster.threads or min(CPU_COUNT, _MOST_OWN_THREADS))
    try:
        model = build_model(study)
        parameters, findings = with_overrides(model.parameters, study)
        simulator = Simulator(model, Sampler.for_study(parameters, study))
        refuse_unfit_names(simulator.sampler.varying, study)
        central = simulator.evaluate(simulator.sampler.central(), 1, place=lambda _: "the central run")
    finally:
        OWN_THREADS.reset(before)
    account = replace(model.account, findings=[*model.account.findings, *findings])
    plan = Plan(study, simulator, account, {name: value[..., 0] for name, value in central.items()})
    plan.chosen(study.run.precision_outputs, "run.precision_outputs")
    plan.chosen(study.run.screen.outputs, "run.screen.outputs")
    for number, target in enumerate(study.run.targets, start=1):
        (output,) = plan.chosen([target.output], f"run.targets.{number}.output")
        try:
            target_cells(target, output)
        except ValueError as error:
            raise study.error(f"run.targets.{number}", str(error)) from None
    return plan
