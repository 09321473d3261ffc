"""What is assumed of a train from a format made for running times, which says nothing of energy."""

NO_FRICTION = "friction_force: not in the file, so only the deceleration limits the brake (set friction_force_kn)"
NO_ENERGY = (
    "traction_efficiency: not in the file, so energy is counted at the wheel (set traction_efficiency)",
    "regeneration: not in the file, so none (set regeneration_force_kn or regeneration_power_kw)",
    "regeneration_efficiency: not in the file, so any regeneration has no losses (set regeneration_efficiency)",
    "auxiliary_power: not in the file, so none (set auxiliary_power_kw)",
)
