"""What the online controllers make of a loss table."""

from __future__ import annotations

import warnings

from tracks.train import Train


def warn_of_mean_losses(train: Train) -> None:
    """One text from one place, so that Python shows it once however many controllers are made."""
    if train.traction_losses or train.regeneration_losses:
        warnings.warn(
            "the switched and shrinking-horizon controllers plan with the mean efficiency of the train's loss tables; "
            "the energy that is reported follows the tables",
            stacklevel=1,
        )
