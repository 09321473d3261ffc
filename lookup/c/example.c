/* Drives every leg on a simple model of the train. From this folder:
 *
 *     cc -std=c99 -O2 -I.. main.c ../railmpc.c ../railmpc_method.c ../railmpc_tables.c -lm -o example
 */
#include <math.h>
#include <stdio.h>

#include "railmpc.h"

#define CYCLE 0.1 /* s */
#define TICKS 10  /* steps of the model in a cycle */
#define TICK (CYCLE / TICKS)
#define PIPE 1001 /* ticks in the longest dead time, and one */

/* On board, the train and its odometry take this model's place. */
typedef struct {
    double position, speed;
    double force;      /* N, as it acts */
    double sent[PIPE]; /* a ring of the latest commands */
    long ticks;
} model;

static double acceleration(const railmpc_law *law, const model *train, double force) {
    const railmpc_vehicle *vehicle = &law->vehicle;
    uint32_t cell = 0;
    while (cell + 1 < law->track.cells && law->track.position[cell + 1] <= 1000 * train->position) cell++;
    return force / vehicle->inertia - law->track.grade[cell] -
           (vehicle->r0 + train->speed * (vehicle->r1 + train->speed * (vehicle->r2 + law->track.drag[cell])));
}

/* The force follows its command after the dead time, through the lag. A train at rest does not roll back. */
static void tick(const railmpc_law *law, model *train, double command) {
    long delay = (long)(law->response.dead_time / TICK + 0.5);
    double lag = law->response.lag, before = train->force, wanted, rate, span = TICK;

    train->sent[train->ticks % PIPE] = command;
    wanted = train->sent[(train->ticks++ + PIPE - delay) % PIPE];
    train->force = lag > 0 ? wanted + (before - wanted) * exp(-TICK / lag) : wanted;
    rate = acceleration(law, train, wanted + (before - train->force) * lag / TICK); /* the force's mean */
    if (train->speed + rate * span < 0) span = -train->speed / rate;
    train->position += span * (train->speed + rate * span / 2);
    train->speed = span < TICK ? 0 : train->speed + rate * span;
}

static int drive(const railmpc_law *law) {
    double trip_time = law->trip_time > 0 ? law->trip_time : 1.1 * law->min_time, time = 0;
    model train = {0};
    railmpc_controller controller;
    railmpc_command command;
    bool arrived;

    railmpc_start(&controller, law, CYCLE);
    railmpc_set_speed_noise(&controller, 0); /* this model is measured exactly */
    do {
        command = railmpc_step(&controller, train.position, train.speed, trip_time - time);
        if (time == 0 && command.force < 0) { /* a train that is to wait has its brake on already */
            train.force = command.force;
            for (int i = 0; i < PIPE; i++) train.sent[i] = command.force;
        }
        for (int i = 0; i < TICKS; i++) tick(law, &train, command.force);
        time += CYCLE;
        arrived = train.speed == 0 && train.position > law->length - law->response.arrival;
    } while (!arrived && time < 2 * trip_time + 60);

    printf("%s to %s: %s after %.1f s of %.1f s, %+.2f m from the mark\n", law->origin, law->destination,
           arrived ? "stopped" : railmpc_status_name(command.status), time, trip_time, train.position - law->length);
    return !arrived;
}

int main(void) {
    int failed = 0;
    for (uint32_t leg = 0; leg < railmpc_leg_count; leg++) failed |= drive(&railmpc_legs[leg]);
    return failed;
}
