#ifndef RAILMPC_TYPES_H
#define RAILMPC_TYPES_H

/* Positions in the tables. 32 bits reach over 4,000 km. */
#ifndef RAILMPC_MILLIMETRES
#define RAILMPC_MILLIMETRES uint32_t
#endif
typedef RAILMPC_MILLIMETRES railmpc_millimetres;
typedef struct railmpc_state railmpc_state;
typedef struct railmpc_demand railmpc_demand;

#endif
