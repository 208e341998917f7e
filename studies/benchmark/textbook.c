/* The two textbook algorithms as one would first write them in C: what bufopt's speed is compared with. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct { double p, r; } Machine;
typedef struct { double rate, starved, blocked; } Block;

/* The synchronous two-machine line in closed form: Schick & Gershwin 1978, table 3.1. */
static Block two_machines(Machine u, Machine d, int size) {
    double repair = u.r + d.r - u.r * d.r, fail = u.p + d.p - u.p * d.p;
    double repair_u = repair - u.r * d.p, fail_u = fail - u.p * d.r;
    double repair_d = repair - u.p * d.r, fail_d = fail - u.r * d.p;
    double yu = repair_u / fail_u, yd = repair_d / fail_d, x = yd / yu;

    /* Weights of the states, divided by x. */
    double last = pow(x, size - 2);
    double empty = repair_u / (u.r * d.p), full = last * repair_d / (u.p * d.r);
    double one = 1 + yd + repair_u / (d.p * fail_d);
    double all_but_one = last * (1 + yu + repair_d / (u.p * fail_u));
    double series = fabs(1 - x) > 1e-9 ? (x - last) / (1 - x) : size - 3;
    double total = empty + one + series * (1 + yu) * (1 + yd) + all_but_one + full;
    return (Block){u.r / (u.r + u.p) * (1 - full / total), empty / total, full / total};
}

/* The pseudo-machine that stands for `own` and all beyond it. `near` and `far` are the neighbouring block's. */
static Machine pseudo_machine(Machine own, Machine near, Machine far, double rate, double idle) {
    double downtime = 1 / rate + own.p / own.r - 1 - near.p / near.r;
    double remote = idle / (downtime * rate);
    double r = remote * far.r + (1 - remote) * own.r;
    return (Machine){downtime * r, r};
}

/* The algorithm of Dallery, David & Xie on each design, until the blocks' rates agree to 1e-7. */
void ddx(int machines, const Machine *line, int designs, const int *sizes, double *rates) {
    int n = machines - 1;
    Machine up[n], down[n];
    for (int k = 0; k < designs; k++, sizes += n) {
        for (int i = 0; i < n; i++) up[i] = line[i], down[i] = line[i + 1];
        Block b = two_machines(up[0], down[0], sizes[0]);
        for (int sweep = 0; sweep < 10000; sweep++) {
            for (int i = 1; i < n; i++) {
                up[i] = pseudo_machine(line[i], down[i - 1], up[i - 1], b.rate, b.starved);
                b = two_machines(up[i], down[i], sizes[i]);
            }
            double at_end = b.rate;
            for (int i = n - 2; i >= 0; i--) {
                down[i] = pseudo_machine(line[i + 1], up[i + 1], down[i + 1], b.rate, b.blocked);
                b = two_machines(up[i], down[i], sizes[i]);
            }
            if (fabs(b.rate - at_end) < 1e-7) break;
        }
        rates[k] = b.rate;
    }
}

static double exponential(uint64_t *state, double mean) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return -mean * log(((*state >> 11) + 1) * 0x1p-53);
}

/* The throughput of equal machines with cycle time 1 under blocking after service, part by part. */
double simulate(int machines, double mtbf, double mttr, int places, int parts) {
    uint64_t state = 1;
    int depth = places + 1, slot = 0;
    /* A ring with the departures of the last `depth` parts from each machine, and from a sink that never blocks. */
    double (*departed)[machines + 1] = calloc(depth, sizeof *departed);
    double free_at[machines], life[machines], time = 0;
    for (int i = 0; i < machines; i++) free_at[i] = 0, life[i] = exponential(&state, mtbf);
    for (int part = 0; part < parts; part++) {
        time = 0;
        for (int i = 0; i < machines; i++) {
            time = (time > free_at[i] ? time : free_at[i]) + 1;
            for (life[i] -= 1; life[i] < 0; life[i] += exponential(&state, mtbf)) time += exponential(&state, mttr);
            if (time < departed[slot][i + 1]) time = departed[slot][i + 1];
            free_at[i] = departed[slot][i] = time;
        }
        if (++slot == depth) slot = 0;
    }
    free(departed);
    return parts / time;
}

/* The same line, where one crew of `people` does the first `manual` of each cycle and then walks, event by event.
   Waiting machines are served first come, first served, and then as listed. A repair only delays the end of its cycle. */
double simulate_cell(int machines, double mtbf, double mttr, int places, int people, double manual, double walk,
                     int parts) {
    enum { ASKING = 2 };
    uint64_t state = 1;
    /* due[i] ends machine i's cycle, and due[machines + j] the walk of person j. */
    double due[machines + people], life[machines], now = 0;
    int level[machines], busy[machines], queue[machines], head = 0, waiting = 0, made = 0;
    for (int i = 0; i < machines; i++) level[i] = busy[i] = 0, life[i] = exponential(&state, mtbf);
    for (int i = 0; i < machines + people; i++) due[i] = INFINITY;
    while (made < parts) {
        /* level[i] counts the parts after machine i, with a finished one that blocks it. */
        for (int i = machines - 1; i >= 0; i--)
            if (!busy[i] && level[i] <= places && (i == 0 || level[i - 1] > 0)) {
                if (i > 0) level[i - 1]--;
                busy[i] = ASKING;
            }
        for (int i = 0; i < machines; i++)
            if (busy[i] == ASKING) busy[i] = 1, queue[(head + waiting++) % machines] = i;
        for (int j = machines; j < machines + people && waiting; j++)
            if (due[j] == INFINITY) {
                int i = queue[head];
                head = (head + 1) % machines, waiting--;
                due[j] = now + manual + walk, due[i] = now + 1;
                for (life[i] -= 1; life[i] < 0; life[i] += exponential(&state, mtbf)) due[i] += exponential(&state, mttr);
            }
        now = due[0];
        for (int i = 1; i < machines + people; i++) now = due[i] < now ? due[i] : now;
        for (int i = 0; i < machines + people; i++)
            if (due[i] < now + 1e-7) {
                due[i] = INFINITY;
                if (i < machines) busy[i] = 0, *(i == machines - 1 ? &made : &level[i]) += 1;
            }
    }
    return parts / now;
}
