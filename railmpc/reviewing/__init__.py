"""A recorded run beside the optimum: cleaning it, smoothing it, finding its legs, and pricing the difference."""
