/* Learning how the train differs from the one that the law was compiled for. */

/* Move the gain and the bias towards explaining the last cycle, by normalised least squares. */
static inline void learn(railmpc_estimator *self, const railmpc_state *state) {
    double elapsed = self->time_to_go - state->time_to_go, weight = settings.bias_weight * settings.bias_weight;
    double force = self->force, surprise, share, gain, bias;
    bool expecting = self->expecting;
    self->expecting = false;
    /* A cycle that met a change of gradient, stood still or had another length says nothing. */
    if (!expecting || state->grade != self->grade || state->speed <= 0 || self->speed <= 0) return;
    if (!(fabs(elapsed - state->cycle) < state->cycle / 2)) return;
    surprise = (state->speed - self->speed) / elapsed - self->net;
    if (fabs(surprise) > settings.max_surprise + settings.max_surprise_share * fabs(force)) return;
    share = surprise * elapsed / ((settings.learning + elapsed) * (force * force + weight));
    gain = self->gain + share * force;
    bias = self->bias + share * weight;
    if (fabs(gain - 1) < settings.max_gain_error) self->gain = gain;
    if (fabs(bias) < settings.max_bias) self->bias = bias;
}

/* Note what a force should do over the next cycle, on the line's own `grade`. */
static inline void expect(railmpc_estimator *self, const railmpc_state *state, double grade, double force) {
    self->expecting = true;
    self->speed = state->speed;
    self->time_to_go = state->time_to_go;
    self->grade = grade;
    self->force = force / self->gain;
    self->net = force - state->resistance - state->grade;
}
