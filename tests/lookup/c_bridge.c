/* Steps an exported controller through an array of states, for the tests to call or to run under sanitizers. */
#include <stdio.h>
#include <stdlib.h>

#include "railmpc.h"

static railmpc_controller controller;

void restart(int leg, double cycle, double speed_noise) {
    railmpc_start(&controller, &railmpc_legs[leg], cycle);
    railmpc_set_speed_noise(&controller, speed_noise);
}

/* Three numbers in and four out for each state. With `leg` from 0 up, each state gets a new controller. */
void answer(int leg, long count, const double *in, double *out) {
    for (long i = 0; i < count; i++, in += 3, out += 4) {
        railmpc_command command = leg < 0 ? railmpc_step(&controller, in[0], in[1], in[2])
                                          : railmpc_evaluate(&railmpc_legs[leg], in[0], in[1], in[2]);
        out[0] = command.force, out[1] = command.mode, out[2] = command.status, out[3] = command.arrival_delay;
    }
}

enum { STEP, AUTHORITY, RESTRICTIONS, WINDOWS, FOLLOW };

/* Give an order from rows of three numbers. An authority and a leg to follow are the first of them. */
bool order(int kind, uint32_t count, const void *rows) {
    const double *first = rows;
    if (kind == AUTHORITY) return railmpc_set_authority(&controller, *first);
    if (kind == RESTRICTIONS) return railmpc_set_restrictions(&controller, rows, count);
    if (kind == WINDOWS) return railmpc_set_windows(&controller, rows, count);
    return railmpc_follow(&controller, &railmpc_legs[(int)*first]);
}

/* Records of a kind, a count and that many rows. Each gets four numbers back: a command, or whether it was taken. */
static int obey(void) {
    double head[2];
    while (fread(head, sizeof head, 1, stdin) == 1) {
        uint32_t count = (uint32_t)head[1];
        double out[4] = {0}, *rows = count ? malloc(3 * sizeof *rows * count) : NULL; /* no more, so that reading on shows */
        if (count && fread(rows, 3 * sizeof *rows, count, stdin) != count) return 2;
        if (head[0] == STEP) answer(-1, 1, rows, out);
        else out[0] = order((int)head[0], count, rows);
        fwrite(out, sizeof out, 1, stdout);
        free(rows);
    }
    return 0;
}

/* The arguments are the cycle and the speed noise. Each state is answered by the running controller and by a new one.
 * With a third argument, the input is records to obey. */
int main(int count, char **words) {
    double in[3], out[8];
    if (count < 3) return 2;
    restart(0, atof(words[1]), atof(words[2]));
    if (count > 3) return obey();
    while (fread(in, sizeof in, 1, stdin) == 1) {
        answer(-1, 1, in, out);
        answer(0, 1, in, out + 4);
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
