/* Times the exported controller over the states of a run, which come as doubles on standard input.
 * Prints nanoseconds: the mean step, then a row for each step with the best of many passes. The first figure is the step
 * alone, on copies of the controller made beforehand. The second includes putting the controller back each time. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "railmpc.h"

#define MAX_STATES 100000
#define PASSES 30
#define REPEATS 16 /* of one step, between two readings of the clock */

static double states[MAX_STATES][3], alone[MAX_STATES], restoring[MAX_STATES];
static volatile double sink;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return 1e9 * (double)time.tv_sec + (double)time.tv_nsec;
}

int main(void) {
    size_t count = fread(states, sizeof states[0], MAX_STATES, stdin);
    double mean = 1e300;
    railmpc_controller controller, before, copies[REPEATS];
    for (int pass = 0; pass < PASSES; pass++) {
        double start = now(), elapsed;
        railmpc_start(&controller, &railmpc_legs[0], 0.1);
        for (size_t i = 0; i < count; i++)
            sink = railmpc_step(&controller, states[i][0], states[i][1], states[i][2]).force;
        elapsed = (now() - start) / (double)count;
        if (elapsed < mean) mean = elapsed;

        railmpc_start(&controller, &railmpc_legs[0], 0.1);
        for (size_t i = 0; i < count; i++) {
            for (int repeat = 0; repeat < REPEATS; repeat++) copies[repeat] = controller;
            start = now();
            for (int repeat = 0; repeat < REPEATS; repeat++)
                sink = railmpc_step(copies + repeat, states[i][0], states[i][1], states[i][2]).force;
            elapsed = (now() - start) / REPEATS;
            if (pass == 0 || elapsed < alone[i]) alone[i] = elapsed;

            before = controller;
            start = now();
            for (int repeat = 0; repeat < REPEATS; repeat++) {
                controller = before;
                sink = railmpc_step(&controller, states[i][0], states[i][1], states[i][2]).force;
            }
            elapsed = (now() - start) / REPEATS;
            if (pass == 0 || elapsed < restoring[i]) restoring[i] = elapsed;
        }
    }
    printf("%f\n", mean);
    for (size_t i = 0; i < count; i++) printf("%f %f\n", alone[i], restoring[i]);
    return 0;
}
