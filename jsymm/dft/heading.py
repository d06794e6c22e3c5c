"""The lines that open the text of a plan, of a fit and of a projection."""

from jsymm.api.spin_model import SpinModel
from jsymm.errors import printable
from jsymm.model.conventions import OURS, Convention
from jsymm.render import content


def model_heading(model: SpinModel, convention: Convention = OURS) -> list[str]:
    """The crystal, the convention, the frame and the lengths of the spins."""
    analysis = model.analysis
    spins = ", ".join(
        f"{model.spins_on(o.members.rows[0])[0]:.4g} on {o.label}" for o in model.site_orbits
    )
    return [
        printable(content.headline(analysis.structure, analysis.space_group)),
        convention.sentence,
        f"{content.frame_line(analysis.frame)} Spin lengths: {spins}.",
        "",
    ]
