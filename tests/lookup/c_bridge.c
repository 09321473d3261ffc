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

/* The arguments are the cycle and the speed noise. Each state is answered by the running controller and by a new one. */
int main(int count, char **words) {
    double in[3], out[8];
    if (count != 3) return 2;
    restart(0, atof(words[1]), atof(words[2]));
    while (fread(in, sizeof in, 1, stdin) == 1) {
        answer(-1, 1, in, out);
        answer(0, 1, in, out + 4);
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
