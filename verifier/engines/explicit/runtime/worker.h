/* One thread's unpacked state, which steps change in place and then undo.
 *
 * Every header in this folder needs the settings and the `Memory` and `Board` with which a
 * generated file starts, and declares the generated functions that it calls. */
#pragma once
#include "values.h"

/* Whether the adversary has more to decide in a round than who fires and who wins. */
#define DECIDES (MISSING || RELABELLED || BYZANTINE)

typedef struct {
  value node, entry, docked, halted, won, in_transit, crashed, moves;
  value owed; /* a turn, by this epoch */
  value blocked, byzantine;
  Memory memory;
} Robot;

enum { OTHER_CLAUSE, EVENTUALLY, EVENTUALLY_ALWAYS, FAULTLESS, ASSERTED };
static const int CLAUSE_KIND[CLAUSES] = {CLAUSE_KINDS};

static inline bool is_goal(int clause) {
  return CLAUSE_KIND[clause] == EVENTUALLY || CLAUSE_KIND[clause] == EVENTUALLY_ALWAYS;
}

/* What a robot has chosen in the step under way. */
typedef struct {
  value rule, wins, port, docks, undocks, halts;
  int16_t calls_mutex, awaits_toss;
  value fails; /* one more than the clause of the assertion at which it faults, or 0 */
} Effect;

typedef struct {
  value *at, was;
} Change;

typedef struct {
  Change *at;
  size_t used, room;
} Log;

enum { EDGE, DEGREE, PORT, NUMBER, SHOWN };

/* One of the adversary's decisions about a round: see adversary.h. */
typedef struct {
  value kind, subject, detail; /* a node and a port or number, or a robot and a cell */
  value taken, count;          /* of its options */
  value plain, low, result;    /* `plain` is the result of option 0 */
  value *index[2];             /* where it is looked up */
} Decision;

/* A robot's last firing in a search, and the latest decisions that it and the guards consulted. */
typedef struct {
  Effect effect;
  Log writes;
  bool clean;
  value rule_consulted, guards_consulted;
} Memo;

typedef struct {
  int robot, earlier; /* tosses of this firing */
  number low, high, drawn;
} Toss;

/* A robot's bits in the record that is being expanded: see repacking.h. */
typedef struct {
  word bits;
  uint64_t key; /* its rough fingerprint, if it is undocked */
  int start, width;
} Part;

enum { EMITTED_SLOTS = 128 };

typedef struct Scheduler Scheduler;

struct Worker {
  Instance instance;
  Clause clause[CLAUSES];
  value fired[RULES + 1];
  int64_t outgrown; /* the steps after which a grown graph first needed too many nodes, or 0 */

  value rounds, epoch, crashes;
  value time;         /* the epoch in which a move last ended; a search does not store it */
  value docking_time; /* likewise, in which a robot last docked */
  value total_moves;
  value met[CLAUSES]; /* of an `eventually`, so far; of an `eventually always`, now */
  value present; /* the solo reduction has only the followed robot, 0, and the newcomers so far */
  value known;   /* nodes */
  value *degree, *far, *back; /* `far` is NONE for a port that is still open */
  value crowded, newcomer;

  /* By node; right wherever a robot is. */
  value *host, *winner, *first_here;
  value next_here[MAX_ROBOTS];
  value **distances; /* by node, from those that have been asked about */

  Type type[VARIABLES + 1];
  int node_width, port_width, label_width, moves_width, rounds_width, time_width, total_moves_width;
  int docked_count, order[MAX_ROBOTS]; /* docked robots, then undocked, absent, crashed */
  value renamed[MAX_ROBOTS + 1];       /* by robot + 1 */
  word *record;                        /* in rounds, with room for two more: see forced_rounds.h */

  Part part[REPACKS ? MAX_ROBOTS + 1 : 1]; /* by robot; the next starts where the last ends */
  int first_repacked; /* the steps of this robot and later ones can use the parts */
  bool reordered;     /* whether `order` and `renamed` may have changed */

  bool fault;
  Effect effect[MAX_ROBOTS];
  value option_count[MAX_ROBOTS], option[MAX_ROBOTS][RULES + 1], chosen[MAX_ROBOTS];
  Log undo, pending;
  uint64_t *written_in,
      round_number; /* by value in `robot` and `board`: the round that last wrote it */

  Sink *sink;
  int64_t ordinal, wanted;
  Description *description;

  Acts *acts; /* if they are recorded */

  /* Of the adversary. Each index has the numbers of decisions: the first three by the graph's ports
   * or a round's numbers, then by node, and by value in `robot`. */
  Decision *decisions;
  value decided, missing; /* how many decisions there are, and edges that they take away */
  number latest_consulted;
  value *edge_index, *port_index, *number_index, *degree_index, *shown_index;
  value *reached, *scratch;
  value crossing[BYZANTINE ? MAX_ROBOTS : 1]; /* one more than the edge, or 0 */
  Memo memo[DECIDES ? MAX_ROBOTS : 1];
  number tries, most_tries; /* in asking whether a robot can be enabled */
  int looked; /* for other robots, since it was cleared: LOOKED_HERE and LOOKED_BEYOND */
  bool exploring, unsure; /* whether it is asking that, and whether the tries ran out */
  word *emitted, expansions;

  /* Of the coins. */
  Toss *tosses;
  size_t toss_count, toss_room, next_toss;
  bool tossing;   /* in a round: whether the adversary has made its choice */
  int64_t choice; /* grows between the outcomes of two choices of the adversary */

  /* Of a random run. */
  Scheduler *scheduler;
  uint64_t seed, random;
  number most_bits;
  int round_robin, turn, lively_count, lively[MAX_ROBOTS]; /* those that may ever act again */

  Robot robot[MAX_ROBOTS];
  Board board[]; /* by node, if the model has any */
};

static inline number fault(Worker *w) {
  w->fault = true;
  return 0;
}

/* The items in a larger place, or null if there is no memory for one. */
static void *grown(Worker *w, void *items, size_t *room, size_t size) {
  void *moved = realloc(items, (2 * *room + 64) * size);
  if (moved) *room = 2 * *room + 64;
  else interrupt(w->sink->interruption, OUT_OF_MEMORY);
  return moved;
}

static __attribute__((noinline)) bool grow_log(Worker *w, Log *log) {
  Change *moved = grown(w, log->at, &log->room, sizeof *moved);
  if (moved) log->at = moved;
  return moved;
}

static inline bool append(Worker *w, Log *log, value *at) {
  if (log->used == log->room && !grow_log(w, log)) return false;
  log->at[log->used++] = (Change){at, *at};
  return true;
}

static inline void copy_changes(Worker *w, Log *to, const Log *from, size_t first) {
  for (size_t i = first; i < from->used && (to->used < to->room || grow_log(w, to)); i++)
    to->at[to->used++] = from->at[i];
}

static inline void set(Worker *w, value *at, value to) {
  if (append(w, &w->undo, at)) *at = to;
}

static inline void undo(Worker *w, size_t mark) {
  assert(mark <= w->undo.used);
  const Change *first = w->undo.at;
  for (size_t i = w->undo.used; i > mark; i--) *first[i - 1].at = first[i - 1].was;
  w->undo.used = mark;
}

static inline int crashed_count(const Worker *w) { return CRASHES && !SOLO ? w->crashes : 0; }

static inline void locate_robots(Worker *w) {
  for (int r = 0; r < w->present; r++) {
    value node = w->robot[r].node;
    w->host[node] = w->winner[node] = w->first_here[node] = NONE;
  }
  for (int r = w->present - 1; r >= 0; r--) {
    const Robot *robot = &w->robot[r];
    if (CRASHES && (SOLO ? robot->docked && !robot->won : robot->crashed)) continue;
    if (robot->docked) w->host[robot->node] = r;
    if (robot->won) w->winner[robot->node] = r;
    if (!(READS_HERE || WRITES_TOGETHER) || robot->halted || robot->in_transit) continue;
    w->next_here[r] = w->first_here[robot->node];
    w->first_here[robot->node] = r;
  }
}
