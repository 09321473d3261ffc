#ifndef RAILMPC_TYPES_H
#define RAILMPC_TYPES_H

/* Positions in the tables. 32 bits reach over 4,000 km. */
#ifndef RAILMPC_MILLIMETRES
#define RAILMPC_MILLIMETRES uint32_t
#endif
typedef RAILMPC_MILLIMETRES railmpc_millimetres;

/* Where the last search of a table's positions ended, in metres. All zero before the first. */
typedef struct {
    double start, end, per_metre;
    uint32_t index;
} railmpc_cursor;

typedef struct railmpc_state railmpc_state;
typedef struct railmpc_demand railmpc_demand;

#endif
