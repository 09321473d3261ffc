/* Drives every leg on a simple model of the train. From this folder:
 *
 *     cc -std=c99 -O2 -I.. main.c ../railmpc.c ../railmpc_method.c ../railmpc_tables.c -lm -o example
 */
#include <stdio.h>

#include "railmpc.h"

#define CYCLE 0.1 /* s */

/* On board, odometry takes this function's place. */
static double acceleration(const railmpc_law *law, double position, double speed, double force) {
    const railmpc_vehicle *train = &law->vehicle;
    uint32_t cell = 0;
    while (cell + 1 < law->track.cells && law->track.position[cell + 1] <= 1000 * position) cell++;
    return force / train->inertia - law->track.grade[cell] -
           (train->r0 + speed * (train->r1 + speed * (train->r2 + law->track.drag[cell])));
}

static int drive(const railmpc_law *law) {
    double trip_time = law->trip_time > 0 ? law->trip_time : 1.1 * law->min_time;
    double position = 0, speed = 0, time = 0;
    railmpc_controller controller;
    railmpc_command command;

    railmpc_start(&controller, law, CYCLE);
    do {
        double rate, span = CYCLE;
        command = railmpc_step(&controller, position, speed, trip_time - time);
        rate = acceleration(law, position, speed, command.force);
        if (speed + rate * span < 0) span = -speed / rate;
        position += span * (speed + rate * span / 2);
        speed = span < CYCLE ? 0 : speed + rate * span;
        time += CYCLE;
    } while (!(speed == 0 && position > law->length - 0.05) && time < 2 * trip_time + 60);

    printf("%s to %s: %s after %.1f s of %.1f s, %+.2f m from the mark\n", law->origin, law->destination,
           speed == 0 ? "stopped" : railmpc_status_name(command.status), time, trip_time, position - law->length);
    return speed != 0;
}

int main(void) {
    int failed = 0;
    for (uint32_t leg = 0; leg < railmpc_leg_count; leg++) failed |= drive(&railmpc_legs[leg]);
    return failed;
}
