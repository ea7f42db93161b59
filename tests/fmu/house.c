/* Two rooms, as FMI 2 (-DFMI=2) or FMI 3, co-simulation and model exchange.
 *
 *     C dT/dt = G (TOut - T) + Q + A HGloHor + gain,      PEle = (|Q north| + |Q south|) / COP
 *
 * The instantiation token says how Q is commanded: "output", "setpoint", "boptest" or "heatpump".
 * Like many real FMUs it has one global state and cannot be reset. conftest.py holds the model
 * description.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    TIME, T_N, T_S, ENERGY, DER_T_N, DER_T_S, DER_ENERGY, U_N, U_S, HEAT_N, HEAT_S, COOL_N, COOL_S,
    ON_N, ON_S, T_OUT, SUN, Q_N, Q_S, POWER, G, C, Q_MAX, T_CUT, GAIN_TIME, FAULT, FAULT_TIME,
    FIXED_STEP, MARGIN, GAINS_N, STEP_ENERGY, HEAT_USED_N, HEAT_MAX, T_SLAB, DER_T_SLAB,
    LOOP_SUM, DER_LOOP_SUM, Q_CONDENSER, COUNT
};
enum { T_ARRAY = 100, U_ARRAY };
enum { OK, ERROR = 3 };
enum { NONE, FAILS, CRASHES, HANGS, NOT_A_NUMBER };
static const double COP = 2.5, APERTURE = 2, GAIN = 1000, K_P = 4000, DAY = 86400, PI = 3.14159265359;

static double v[COUNT];
static int used, initialising, by_setpoint, boptest, heat_pump, cut_out, gaining;
static void say(const char *message);

#ifdef NEEDS_HELPER
double helper(void);
double uses_helper(void) { return helper(); }
#endif

static double clip(double x, double low, double high) { return fmin(fmax(x, low), high); }
static int faulty(int kind) { return v[FAULT] == kind && v[TIME] > v[FAULT_TIME]; }

static void *create(const char *token) {
    if (used++) return NULL;
    heat_pump = !strcmp(token, "heatpump");
    boptest = heat_pump || !strcmp(token, "boptest");
    v[T_SLAB] = 295.15;
    by_setpoint = boptest || !strcmp(token, "setpoint");
    v[T_N] = v[T_S] = 293.15, v[T_OUT] = 273.15;
    v[G] = 100, v[C] = 2e6, v[Q_MAX] = 6000, v[T_CUT] = 1000, v[GAIN_TIME] = 1e12;
    v[HEAT_MAX] = 1000;
    return v;
}

/* In co-simulation only, a heat pump warms the north room through a slab. A PI loop holds the
 * set-point, unless ON_S overrides the compressor. That runs at a quarter of its speed or more,
 * with a fan, and at a share of Carnot's COP. */
static void run_heat_pump(void) {
    static const double LEAST = 0.25, FAN = 250, SLAB = 8e6, TO_ROOM = 700, TO_SLAB = 1200;
    double error = (v[ON_N] ? v[HEAT_N] : 294.45) - v[T_N], loop = clip(0.5 * error + v[LOOP_SUM], 0, 1);
    double asked = v[ON_S] ? v[U_N] : loop, speed = asked > 0.02 ? fmax(asked, LEAST) : 0;
    double made = speed * v[Q_MAX] * (1 + 0.02 * (v[T_OUT] - 275.15));
    double supply = v[T_SLAB] + made / TO_SLAB, emitted = TO_ROOM * (v[T_SLAB] - v[T_N]);
    v[Q_CONDENSER] = made;
    v[POWER] = made * (supply - v[T_OUT] + 10) / (0.45 * supply) + FAN * (speed > 0);
    v[DER_LOOP_SUM] = (loop - v[LOOP_SUM]) / 10000;
    v[DER_T_SLAB] = (made - emitted) / SLAB;
    v[DER_T_N] = (v[G] * (v[T_OUT] - v[T_N]) + emitted) / v[C];
}

static int evaluate(void) {
    if (faulty(CRASHES)) abort();
    for (volatile int hangs = faulty(HANGS); hangs;) {}
    if (faulty(FAILS)) return say("the boiler has burst"), ERROR;
    if (boptest) { /* its own weather, which conftest.py also writes into its resources */
        double turn = 2 * PI * v[TIME] / DAY;
        v[T_OUT] = 275.15 - 4 * cos(turn) + 3 * sin(turn / 5);
    }
    v[POWER] = 0;
    for (int z = 0; z < 2; z++) {
        double t = v[T_N + z], q = v[U_N + z] * v[Q_MAX];
        if (by_setpoint) {
            double heat = boptest && !v[ON_N + z] ? 295.15 : v[HEAT_N + z];
            if (z == 0) v[HEAT_USED_N] = heat = fmin(heat, v[HEAT_MAX]);
            q = clip(K_P * (heat - t), 0, v[Q_MAX]);
            if (!boptest) q -= clip(K_P * (t - v[COOL_N + z]), 0, v[Q_MAX]);
        }
        v[Q_N + z] = q = cut_out && z == 0 ? 0 : q;
        v[DER_T_N + z] = (v[G] * (v[T_OUT] - t) + q + APERTURE * v[SUN] + GAIN * gaining) / v[C];
        if (z == 0) v[DER_T_N] += v[GAINS_N] / v[C];
        v[POWER] += fabs(q) / COP;
    }
    if (heat_pump) run_heat_pump();
    v[DER_ENERGY] = v[POWER];
    v[MARGIN] = v[T_CUT] - v[T_N];
    if (faulty(NOT_A_NUMBER)) v[POWER] = NAN;
    return OK;
}

/* A cut-out that stays off is the state event; a gain that starts is the time event. */
static void update_discrete(void) {
    cut_out |= v[T_N] >= v[T_CUT];
    gaining = v[TIME] >= v[GAIN_TIME];
}

static int do_step(double time, double step) {
    if (fabs(time - v[TIME]) > 1e-6) return say("the step does not start at my time"), ERROR;
    if (v[FIXED_STEP] && step != v[FIXED_STEP]) return say("not my fixed step"), ERROR;
    int parts = (int)ceil(step / 5);
    double energy = v[ENERGY];
    for (int i = 0; i < parts; i++) { /* the midpoint method */
        double h = step / parts, start[4];
        memcpy(start, v, sizeof start);
        for (int half = 1; half <= 2; half++) {
            if (evaluate()) return ERROR;
            v[TIME] = start[TIME] + h * half / 2;
            for (int s = T_N; s <= ENERGY; s++) v[s] = start[s] + h * half / 2 * v[s + 3];
        }
        v[T_SLAB] += h * v[DER_T_SLAB], v[LOOP_SUM] += h * v[DER_LOOP_SUM];
        update_discrete();
    }
    v[STEP_ENERGY] = v[ENERGY] - energy;
    return OK;
}

static int begin(double start, int has_stop, double stop) {
    v[TIME] = start;
    if (has_stop && fmod(stop - start, DAY)) return say("runs last whole days"), ERROR;
    return OK;
}

static int first(unsigned r) { return r == T_ARRAY ? T_N : r == U_ARRAY ? U_N : r; }
#define EACH(statement) \
    for (size_t i = 0, k = 0; i < n; i++) \
        for (int at = first(r[i]); at <= first(r[i]) + (r[i] >= T_ARRAY); at++, k++) statement

#if FMI == 2
#define API(name) fmi2##name
#define VALUES
typedef int Flag;
typedef struct { void (*log)(void *, const char *, int, const char *, const char *, ...); } Callbacks;
typedef struct { int again, ends, nominals, values, timed; double next; } EventInfo;
static Callbacks callbacks;
static void say(const char *message) { callbacks.log(NULL, "house", ERROR, "error", "%s", message); }
void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                      const Callbacks *given, int visible, int logging) {
    callbacks = *given;
    return create(guid);
}
int fmi2SetupExperiment(void *c, int has_tol, double tol, double start, int has_stop, double stop) {
    return begin(start, has_stop, stop);
}
int fmi2EnterInitializationMode(void *c) { return initialising = 1, OK; }
int fmi2DoStep(void *c, double time, double step, int final) { return do_step(time, step); }
int fmi2NewDiscreteStates(void *c, EventInfo *info) {
    update_discrete();
    *info = (EventInfo){0, 0, 0, 0, !gaining, v[GAIN_TIME]};
    return OK;
}
#define GET_REAL fmi2GetReal
#define SET_REAL fmi2SetReal
#define GET_DERIVATIVES fmi2GetDerivatives
#else
#define API(name) fmi3##name
#define VALUES , size_t count
typedef _Bool Flag;
typedef void (*Logger)(void *, int, const char *, const char *);
static Logger logger;
static void say(const char *message) { logger(NULL, ERROR, "error", message); }
void *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources,
                                   Flag visible, Flag logging, void *environment, Logger log) {
    logger = log;
    return create(token);
}
void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources,
                                  Flag visible, Flag logging, Flag events, Flag early,
                                  const unsigned *r, size_t n, void *environment, Logger log,
                                  void *update) {
    logger = log;
    return create(token);
}
int fmi3EnterInitializationMode(void *c, Flag has_tol, double tol, double start, Flag has_stop,
                                double stop) {
    initialising = 1;
    return begin(start, has_stop, stop);
}
int fmi3DoStep(void *c, double time, double step, Flag final, Flag *event, Flag *ends, Flag *early,
               double *reached) {
    *event = *ends = *early = 0, *reached = time + step;
    return do_step(time, step);
}
int fmi3UpdateDiscreteStates(void *c, Flag *again, Flag *ends, Flag *nominals, Flag *values,
                             Flag *timed, double *next) {
    update_discrete();
    *again = *ends = *nominals = *values = 0, *timed = !gaining, *next = v[GAIN_TIME];
    return OK;
}
#define GET_REAL fmi3GetFloat64
#define SET_REAL fmi3SetFloat64
#define GET_DERIVATIVES fmi3GetContinuousStateDerivatives
#endif

int GET_REAL(void *c, const unsigned *r, size_t n, double *x VALUES) {
    int status = evaluate();
    EACH(x[k] = v[at]);
    return status;
}
int SET_REAL(void *c, const unsigned *r, size_t n, const double *x VALUES) {
    /* As an FMU from EnergyPlus does, it drops what its inputs are given before initialisation. */
    EACH(if (initialising || (at >= G && at != GAINS_N)) v[at] = x[k]);
    return OK;
}
int API(SetBoolean)(void *c, const unsigned *r, size_t n, const Flag *x VALUES) {
    EACH(v[at] = x[k]);
    return OK;
}
int GET_DERIVATIVES(void *c, double *x, size_t n) {
    int status = evaluate();
    memcpy(x, v + DER_T_N, n * sizeof *x);
    return status;
}
int API(GetEventIndicators)(void *c, double *z, size_t n) { return z[0] = v[T_CUT] - v[T_N], OK; }
int API(GetContinuousStates)(void *c, double *x, size_t n) { return memcpy(x, v + T_N, n * 8), OK; }
int API(SetContinuousStates)(void *c, double *x, size_t n) { return memcpy(v + T_N, x, n * 8), OK; }
int API(GetNominalsOfContinuousStates)(void *c, double *x, size_t n) {
    return x[0] = x[1] = 1, x[2] = 1e6, OK;
}
int API(CompletedIntegratorStep)(void *c, Flag final, Flag *event, Flag *ends) {
    return *event = *ends = 0, OK;
}
int API(SetTime)(void *c, double time) { return v[TIME] = time, OK; }
int API(ExitInitializationMode)(void *c) { return OK; }
int API(EnterEventMode)(void *c) { return OK; }
int API(EnterContinuousTimeMode)(void *c) { return OK; }
int API(Terminate)(void *c) { return OK; }
int API(Reset)(void *c) { return ERROR; }
void API(FreeInstance)(void *c) {}
