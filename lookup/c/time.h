/* Method time: overlapping polygons in (speed, scaled position), stage by stage. */

/* A region's vertices, input and cost are in its own frame, along and across its longest edge. Each stage has a grid
 * of size x size cells, each the first and the count of its entries: the regions near it. */
typedef struct {
    double step, position_scale, cell_speed, cell_position;
    uint32_t stages, size, segments;
    const uint32_t *stage_regions, *region_vertices;
    const float *frame, *vertices, *input, *cost;
    const uint32_t *cells, *entries;
    const railmpc_millimetres *segment_start;
    const float *segment_force;
} railmpc_time_tables;

/* All zero at the start of a run. */
typedef struct {
    double input;   /* held for the rest of the stage */
    uint32_t begun; /* one more than that stage */
} railmpc_time_memory;

railmpc_demand railmpc_time_demand(const railmpc_time_tables *, railmpc_time_memory *, const railmpc_state *);

enum { railmpc_time_shifts = 0 }; /* it serves one trip time */
