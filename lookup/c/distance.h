/* Method distance: a switching curve for each actuator. */
#ifndef RAILMPC_METHOD_H
#define RAILMPC_METHOD_H

#include <stdbool.h>
#include <stdint.h>

/* At each knot, every plan's time to go and speed, from the fastest plan to the slowest. */
typedef struct {
    uint32_t knots, plans;
    const uint32_t *position;
    const float *time, *speed;
} railmpc_curve;

typedef struct {
    railmpc_curve traction, regeneration, friction;
} railmpc_tables;

typedef struct {
    double plan; /* followed when traction was last on, or -1 */
    double aim, slip;
    uint32_t traction_knot, regeneration_knot, friction_knot;
    bool driving, rising, braking;
} railmpc_pilot;

#endif
