/* Goes through a recorded run on QEMU's MPS2 AN386 board, a Cortex-M4, and counts each call's instructions.
 *
 * Under -icount the board's timer advances by the same time for every instruction, so it serves as a counter. The files
 * are the host's, by semihosting. It writes the ticks of the start with its orders, and of 2,000 known instructions.
 * Then comes a row for each cycle: the command, the step's ticks, and those of a new authority before it.
 */
#include <stdio.h>

#include "recorded_run.h"

#define TIMER ((volatile uint32_t *)0x40000000)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
enum { CONTROL, VALUE, RELOAD }; /* the timer's registers. It counts down */

static recorded_run run;
void _start(void);

static void reset(void) {
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the floating-point unit, whose registers carry the arguments */
    __asm volatile("dsb; isb");
    _start();
}

/* The top of the stack, and where to begin. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))0x20400000, reset};

__attribute__((noipa)) static uint32_t ticks_for_loop(uint32_t rounds) {
    uint32_t start = TIMER[VALUE];
    __asm volatile("1: subs %0, #1; bne 1b" : "+r"(rounds) : : "cc");
    return start - TIMER[VALUE];
}

int main(void) {
    FILE *in = fopen("run", "rb"), *out = fopen("steps", "wb");
    railmpc_controller controller;
    uint32_t start;
    if (!in || !out || !fread(&run, 1, sizeof run, in) || run.cycle_count > MAX_CYCLES) return 2;
    TIMER[RELOAD] = TIMER[VALUE] = UINT32_MAX;
    TIMER[CONTROL] = 1;
    start = TIMER[VALUE];
    begin(&controller, &run);
    {
        double row[] = {start - TIMER[VALUE], ticks_for_loop(1001) - ticks_for_loop(1)};
        fwrite(row, sizeof row, 1, out);
    }
    for (uint32_t i = 0; i < run.cycle_count; i++) {
        uint32_t before = TIMER[VALUE], between, after;
        railmpc_command command;
        authorise(&controller, &run, i);
        between = TIMER[VALUE];
        command = step_at(&controller, run.cycles + i);
        after = TIMER[VALUE];
        {
            double row[] = {command.force, command.mode, command.status, command.arrival_delay, between - after,
                            before - between};
            fwrite(row, sizeof row, 1, out);
        }
    }
    return fclose(out);
}
