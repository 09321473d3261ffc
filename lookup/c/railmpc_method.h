/* The method that the tables were compiled by. */
#ifndef RAILMPC_METHOD_H
#define RAILMPC_METHOD_H

#include "METHOD.h"

typedef railmpc_METHOD_tables railmpc_tables;
typedef railmpc_METHOD_memory railmpc_memory;
#define railmpc_method_demand railmpc_METHOD_demand
#define railmpc_method_shifts(tables) railmpc_METHOD_shifts

#endif
