/* Times the exported controller over a recorded run, which comes on standard input.
 * Prints nanoseconds: the mean step, then a row for each step with the best of many passes. The first figure is the step
 * alone, on copies of the controller made beforehand. The second includes putting the controller back each time. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "recorded_run.h"

#define PASSES 30
#define REPEATS 16 /* of one step, between two readings of the clock */

static recorded_run run;
static double alone[MAX_CYCLES], restoring[MAX_CYCLES];
static volatile double sink;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return 1e9 * (double)time.tv_sec + (double)time.tv_nsec;
}

static void keep_best(double *best, double time) {
    if (*best == 0 || time < *best) *best = time;
}

/* With the orders that come on the way. */
static double mean_step(void) {
    railmpc_controller controller;
    double start;
    begin(&controller, &run);
    start = now();
    for (uint32_t i = 0; i < run.cycle_count; i++) {
        authorise(&controller, &run, i);
        sink = step_at(&controller, run.cycles + i).force;
    }
    return (now() - start) / run.cycle_count;
}

static void time_each_step(void) {
    railmpc_controller controller, before, copies[REPEATS];
    begin(&controller, &run);
    for (uint32_t i = 0; i < run.cycle_count; i++) {
        double start;
        authorise(&controller, &run, i);
        for (int repeat = 0; repeat < REPEATS; repeat++) copies[repeat] = controller;
        start = now();
        for (int repeat = 0; repeat < REPEATS; repeat++) sink = step_at(copies + repeat, run.cycles + i).force;
        keep_best(alone + i, (now() - start) / REPEATS);

        before = controller;
        start = now();
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            controller = before;
            sink = step_at(&controller, run.cycles + i).force;
        }
        keep_best(restoring + i, (now() - start) / REPEATS);
    }
}

int main(void) {
    double mean = 0;
    if (!fread(&run, 1, sizeof run, stdin) || run.cycle_count > MAX_CYCLES) return 2;
    for (int pass = 0; pass < PASSES; pass++) {
        keep_best(&mean, mean_step());
        time_each_step();
    }
    printf("%f\n", mean);
    for (uint32_t i = 0; i < run.cycle_count; i++) printf("%f %f\n", alone[i], restoring[i]);
    return 0;
}
