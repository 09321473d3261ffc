/* Method distance: a switching curve for each actuator. */

/* At each knot, every plan's time to go and speed, from the fastest plan to the slowest. */
typedef struct {
    uint32_t knots, plans;
    const railmpc_millimetres *position;
    const float *time, *speed;
} railmpc_curve;

typedef struct {
    railmpc_curve traction, regeneration, friction;
    railmpc_curve heavy; /* in place of a speed, the s that each plan is yet to lose for each share of extra mass */
    uint32_t zones;      /* windows that bind. Up to each, the curves aim at it as they otherwise aim at the mark */
    const double *zone;  /* rows of position and time to go */
    const float *next_plan; /* after each that binds by opening; else -1 */
    double response; /* s in which a force is to close on its curve, which the compiler has shifted for that */
    uint32_t rungs;         /* between the part loads of a train with loss tables */
    const float *rung_load; /* of the most traction or, if negative, regeneration: where each rung begins */
    railmpc_curve rung;     /* the first one's curve. The others' times and speeds follow its own */
} railmpc_distance_tables;

typedef enum {
    RAILMPC_STARTING, /* no plan has been followed yet */
    RAILMPC_GAINING,  /* under traction, following its curve upwards */
    RAILMPC_PULLING,  /* under traction, following its curve only downwards */
    RAILMPC_COASTING,
    RAILMPC_REGENERATING
} railmpc_driving;

/* Where a curve was last read, and what is known of it there. */
typedef struct {
    railmpc_cursor knot;
    uint32_t plan;
    float until, least; /* all along the knot's span, a time to go below `until` has at least this speed */
} railmpc_place;

/* All zero at the start of a run. */
typedef struct {
    double plan; /* the fractional index of the one followed when traction was last on */
    double aim;  /* the speed that traction closes on */
    double slip; /* s of lateness that it leaves */
    double owed; /* N/kg of a correction that is made slowly */
    railmpc_place traction, regeneration, friction, heavy, rung;
    uint32_t zone;
    railmpc_driving driving;
} railmpc_distance_memory;

railmpc_demand railmpc_distance_demand(const railmpc_distance_tables *, railmpc_distance_memory *,
                                       const railmpc_state *);

enum { railmpc_distance_shifts = 1 }; /* it serves any time to go */
