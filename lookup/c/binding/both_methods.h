/* In place of an export's railmpc_method.h: a law of either method. */
#define RAILMPC_METHOD_H
#define RAILMPC_MILLIMETRES int64_t

#include <stdbool.h>
#include <stdint.h>

#include "../parts/types.h"

#include "../distance.h"
#include "../time.h"

typedef struct {
    bool in_time;
    railmpc_distance_tables distance;
    railmpc_time_tables time;
} railmpc_tables;

typedef struct {
    railmpc_distance_memory distance;
    railmpc_time_memory time;
} railmpc_memory;

#define railmpc_method_demand(tables, memory, state)                                    \
    ((tables)->in_time ? railmpc_time_demand(&(tables)->time, &(memory)->time, (state)) \
                       : railmpc_distance_demand(&(tables)->distance, &(memory)->distance, (state)))
#define railmpc_method_shifts(tables) (!(tables)->in_time)
