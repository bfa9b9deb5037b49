"""What is said of a run, with or without a fit."""

import numpy as np

from ...model.design import Design
from ..findings import RunSummary


def run_summary(design: Design, run: int) -> RunSummary:
    setting, rotation = design.settings[run], design.rotations[run]
    prepare = "initial state" if setting.prepare is None else setting.state or setting.prepare
    return RunSummary(
        label=design.label(run),
        prepare=prepare if isinstance(prepare, str) else "known state",
        rotation=rotation.describe(),
        axis=np.asarray(rotation.axes())[0] if rotation.collective else None,
        reference=setting.unknown is None,
        gate=setting.applied_gate,
        repeats=design.repeats[run] or None,
        before=design.input_pulses[run][-1].describe() if setting.has_before else None,
        counts=None,
        expected=None,
        deviance=None,
    )
