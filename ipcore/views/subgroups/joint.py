"""Two binary exposures against one common reference."""

from typing import Any

from ipcore.analyses.subgroups.joint import Joint
from ipcore.analyses.subgroups.run import Subgroups
from ipcore.render.document import Grid
from ipcore.views import coefficients, wording
from ipcore.views.columns import Column


def joint_grid(record: Subgroups, joint: Joint) -> Grid:
    study = record.interaction.study
    first, second = (study.covariate(name) for name in study.test[0])
    ratios = [cell.log_ratio for cell in joint.cells]
    classical, posterior = Column.classical(ratios, True), Column.posterior(ratios, True)
    rows = [
        [
            first.level_label(cell.levels[0]),
            second.level_label(cell.levels[1]),
            f"{cell.events:,} / {cell.subjects:,}",
            classical.confidence(cell.log_ratio) if at else "1 (reference)",
            posterior.credible(cell.log_ratio) if at else "",
        ]
        for at, cell in enumerate(joint.cells)
    ]
    excess = Column.classical([joint.reri], False)
    rows.append(
        [
            "RERI",
            "",
            "",
            excess.confidence(joint.reri),
            Column.posterior([joint.reri], False).credible(joint.reri),
        ]
    )
    measure = "standardised risk ratio" if joint.standardised else coefficients.measure(record.settings.link)
    header = [
        first.label,
        second.label,
        "Events / subjects",
        f"{wording.capitalised(measure)} (95% CI)",
        "Posterior median (95% CrI)",
    ]
    caption = (
        "RERI: relative excess risk due to interaction, which is 0 if the two excess risks add. "
        f"{coefficients.INTERVALS}, given the model with the interaction."
    )
    return Grid(header, rows, caption, 2, title="Both exposures against one reference")


def joint_keys(joint: Joint) -> dict[str, Any]:
    cells = [
        {"levels": c.levels, "events": c.events, "subjects": c.subjects, "ratio": c.log_ratio.exp().to_dict()}
        for c in joint.cells
    ]
    return {"cells": cells, "standardised": joint.standardised, "reri": joint.reri.to_dict()}
