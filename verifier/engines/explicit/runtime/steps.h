/* The parts of a step, for searches and simulations alike. They mirror reference/interpreter.py. */
#pragma once
#include "distances.h"
#include "operations.h"

/* Generated. */
static void initialise(Worker *w, Robot *self, int me);
static inline void initialise_board(Worker *w, Board *self);
static inline int enabled(Worker *w, int me, value *option);
static inline void run_rule(Worker *w, int me, int rule);

static void place_robots(Worker *w, const value *placement) {
  w->present = SOLO ? 1 : w->instance.k;
  w->rounds = w->epoch = w->time = w->docking_time = w->total_moves = w->crashes = 0;
  for (int i = 0; i < CLAUSES; i++) w->met[i] = !(w->clause[i].active && is_goal(i));
  for (int r = 0; r < w->present; r++) {
    Robot *robot = &w->robot[r];
    robot->node = placement[r];
    robot->entry = NONE;
    robot->docked = robot->halted = robot->won = robot->in_transit = robot->moves = 0;
    robot->crashed = robot->owed = robot->blocked = robot->byzantine = false;
    initialise(w, robot, r);
  }
  for (int node = 0; BOARDS && node < w->instance.n; node++) initialise_board(w, &w->board[node]);
  locate_robots(w);
}

/* Fills in `option[me]`, and returns how many there are. */
static int list_options(Worker *w, int me) {
  const Robot *robot = &w->robot[me];
  value *option = w->option[me];
  *option = ARRIVAL;
  bool gone = robot->halted || (CRASHES && robot->crashed) || !is_honest(robot);
  return w->option_count[me] = gone ? 0 : robot->in_transit ? 1 : enabled(w, me, option);
}

static inline bool gives_up(Worker *w) {
  return w->unsure |= ++w->tries >= w->most_tries || interrupted(w->sink);
}

/* Whether some decisions enable this robot. None may have been made, and none stays. */
static inline bool may_be_enabled(Worker *w, int me) {
  w->exploring = true;
  while (!list_options(w, me) && next_decisions(w) && !gives_up(w)) continue;
  forget_decisions(w, 0);
  w->exploring = false;
  return w->option_count[me] || w->unsure;
}

static inline bool is_in_range(const Worker *w, int home, int node, bool beyond) {
  bool found = node == home;
  for (int port = 0; beyond && port < w->degree[home]; port++)
    found |= w->far[w->instance.first_port[home] + port] == node;
  return found;
}

/* Whether the robot may be enabled once the Byzantine ones from `from` on have walked. Each is put
 * on its node, on each neighbour if `beyond`, and on one other node that stands for the rest. */
static inline bool may_be_approached(Worker *w, int me, int from, bool beyond) {
  while (from < w->instance.k && !lies(&w->robot[from])) from++;
  if (from == w->instance.k) return locate_robots(w), gives_up(w) || may_be_enabled(w, me);
  value home = w->robot[me].node, *node = &w->robot[from].node, was = *node, away = 0;
  while (away < w->instance.n && is_in_range(w, home, away, beyond)) away++;
  bool found = false;
  for (int port = -2; port < (beyond ? w->degree[home] : 0) && !found; port++) {
    *node = port == -2 ? home : port == -1 ? away : w->far[w->instance.first_port[home] + port];
    found = *node < w->instance.n && may_be_approached(w, me, from + 1, beyond);
  }
  *node = was;
  return found;
}

/* The same, if up to `spare` robots from `from` on then crash, and some Byzantine one is left. */
static inline bool may_wake_after_crashes(Worker *w, int me, int from, int spare, bool beyond) {
  bool has_liar = false;
  FOR_ROBOTS(r) has_liar |= lies(&w->robot[r]);
  if (!has_liar) return false;
  bool found = may_be_approached(w, me, 0, beyond);
  for (int j = from; CRASHES && spare && j < w->instance.k && !found; j++) {
    Robot *victim = &w->robot[j];
    if (j == me || !is_in_sight(victim)) continue;
    if (!(GLOBAL || lies(victim) || is_in_range(w, w->robot[me].node, victim->node, beyond)))
      continue;
    victim->crashed = true;
    found = may_wake_after_crashes(w, me, j + 1, spare - 1, beyond);
    victim->crashed = false;
  }
  return found;
}

/* As `may_be_enabled`, wherever the Byzantine robots go while the honest ones wait. */
static inline bool may_become_enabled(Worker *w, int me) {
  w->tries = w->looked = 0;
  bool found = may_be_enabled(w, me);
  for (int covered = 0; BYZANTINE && !found && w->looked > covered;) {
    bool beyond = w->looked & LOOKED_BEYOND;
    covered = beyond ? LOOKED_HERE | LOOKED_BEYOND : LOOKED_HERE;
    found = may_wake_after_crashes(w, me, 0, w->instance.crashes - w->crashes, beyond);
    locate_robots(w);
  }
  return found;
}

/* Whether the adversary can enable some robot. Mostly the plain round does. */
static inline bool can_go_on(Worker *w) {
  bool found = false;
  if (DECIDES) forget_decisions(w, 0), w->exploring = true, w->looked = 0;
  for (int r = 0; r < w->instance.k && !found; r++) found = list_options(w, r);
  bool asked = DECIDES && (w->decided || w->looked);
  if (DECIDES) forget_decisions(w, 0), w->exploring = false;
  for (int r = 0; DECIDES && asked && r < w->instance.k && !found; r++)
    found = may_become_enabled(w, r);
  return found;
}

/* This and `may_crash` are macros, so that a plain build also leaves out what they rule out. */
#define counts_epochs(w) (TIMED && !ALL_FIRE && (w)->instance.time_cap)

/* Before a step in which not all fire, once all options are listed. An epoch owes no turn to a
 * robot that cannot act. When it owes none it is over, and the next starts as soon as any robot can
 * act, or the adversary has chosen a round. */
static inline void count_epochs(Worker *w, bool round_is_chosen) {
  bool owes = false, able = round_is_chosen;
  for (int r = 0; r < w->instance.k; r++) {
    able |= w->option_count[r] > 0;
    owes |= w->robot[r].owed &= w->option_count[r] > 0;
  }
  if (owes || !able) return;
  for (int r = 0; r < w->instance.k; r++) w->robot[r].owed = w->option_count[r] > 0;
  w->epoch += w->epoch < w->instance.time_cap;
}

static inline void count_epochs_before_crash(Worker *w) {
  for (int r = 0; r < w->instance.k; r++) may_become_enabled(w, r);
  count_epochs(w, false);
}

/* Runs a rule. Its writes are in the state and the undo log, and the rest is in `effect[me]`. */
static bool fires_cleanly(Worker *w, int me, int rule) {
  const Robot *robot = &w->robot[me];
  Effect *effect = &w->effect[me];
  *effect = (Effect){.rule = rule, .port = NONE};
  w->fault = false;
  if (rule == ARRIVAL) return true;
  w->fired[rule] = true;
  run_rule(w, me, rule);
  bool tied = robot->docked || effect->docks || robot->won || effect->wins;
  if (effect->port != NONE && tied && !(UNDOCKS && effect->undocks)) fault(w);
  return !w->fault;
}

/* A robot that undocks or crashes gives up its node, and a MUTEX that it has won. */
static inline void vacate(Worker *w, int me) {
  Robot *robot = &w->robot[me];
  if (robot->docked) set(w, &w->host[robot->node], NONE);
  if (robot->won) set(w, &w->winner[robot->node], NONE);
  set(w, &robot->docked, false);
  set(w, &robot->won, false);
}

#define may_crash(w) (CRASHES && (w)->crashes < (w)->instance.crashes)

static inline void crash(Worker *w, int me) {
  Robot *robot = &w->robot[me];
  w->effect[me] = (Effect){.rule = CRASH, .port = NONE};
  vacate(w, me);
  set(w, &robot->crashed, true);
  set(w, &robot->in_transit, false);
  set(w, &robot->owed, false);
  set(w, &w->crashes, w->crashes + 1);
}

/* All of a firing's effect but its move. */
static inline void take_effect(Worker *w, int me) {
  Robot *robot = &w->robot[me];
  const Effect *effect = &w->effect[me];
  if (TRANSIT) set(w, &robot->in_transit, effect->port != NONE && !effect->halts);
  if (effect->halts) set(w, &robot->halted, true);
  if (TIMED && !(TRANSIT && robot->in_transit)) {
    if (!ALL_FIRE) set(w, &robot->owed, false);
    if (effect->port != NONE || effect->rule == ARRIVAL) set(w, &w->time, w->epoch);
  }
  if (UNDOCKS && effect->undocks) {
    vacate(w, me);
    return;
  }
  if (MUTEX_LASTS && effect->wins) {
    set(w, &robot->won, true);
    set(w, &w->winner[robot->node], me);
  }
  if (effect->docks && !robot->docked) {
    if (w->host[robot->node] != NONE) set(w, &w->crowded, true);
    if (DOCKING_TIMED) set(w, &w->docking_time, w->epoch);
    set(w, &robot->docked, true);
    set(w, &w->host[robot->node], me);
  }
}

static inline int port_taken(Worker *w, int me) {
  int node = w->robot[me].node;
  return w->instance.first_port[node] + port_with_number(w, node, w->effect[me].port);
}

static inline void cross(Worker *w, int me) {
  Robot *robot = &w->robot[me];
  int at = port_taken(w, me);
  assert(w->effect[me].port < w->degree[robot->node] && w->far[at] != NONE);
  if (MISSING && !RELABELLED) {
    set(w, &robot->blocked, !is_present(w, at));
    if (robot->blocked) return;
  }
  set(w, &robot->node, w->far[at]);
  set(w, &robot->entry, READS_ENTRY ? number_of_port(w, w->far[at], w->back[at]) : w->back[at]);
  if (TOTAL_MOVES && w->total_moves < w->instance.total_moves_cap)
    set(w, &w->total_moves, w->total_moves + 1);
  if (robot->moves < w->instance.moves_cap) set(w, &robot->moves, robot->moves + 1);
}

/* In a round, a robot's writes are set aside, so that the next robot reads the old state. */
static inline bool fires_aside(Worker *w, int me, int rule) {
  size_t mark = w->undo.used;
  bool clean = fires_cleanly(w, me, rule);
  bool undecided = w->effect[me].calls_mutex && w->winner[w->robot[me].node] == NONE;
  undecided |= COINS && w->effect[me].awaits_toss;
  for (size_t i = mark; !undecided && i < w->undo.used; i++)
    append(w, &w->pending, w->undo.at[i].at);
  undo(w, mark);
  return clean || undecided;
}

/* Runs again a rule that stopped at a toss. */
static inline bool fires_tossing(Worker *w, int me) {
  w->tossing = true;
  bool clean = fires_aside(w, me, w->effect[me].rule);
  w->tossing = false;
  return clean;
}

static inline bool may_win(const Worker *w, int me) {
  if (!w->effect[me].calls_mutex) return false;
  if (w->instance.mutex == MUTEX_ANY) return true;
  for (int j = w->first_here[w->robot[me].node]; j != NONE; j = w->next_here[j]) {
    bool ahead =
        w->instance.mutex == MUTEX_LOWEST_LABEL ? j < me : w->robot[j].entry < w->robot[me].entry;
    if (w->effect[j].calls_mutex && ahead) return false;
  }
  return true;
}

/* Runs again the rules of the callers on the winner's node, now to their ends. */
static inline bool race_is_clean(Worker *w, int winner) {
  bool clean = true;
  value node = w->robot[winner].node;
  w->winner[node] = winner;
  for (int j = w->first_here[node]; j != NONE; j = w->next_here[j])
    if (w->effect[j].calls_mutex) clean &= fires_aside(w, j, w->effect[j].rule);
  return clean;
}

/* The first robot from `from` on whose race has no winner yet, or k. */
static inline int next_race(const Worker *w, int from) {
  while (from < w->instance.k &&
         !(w->effect[from].calls_mutex && w->winner[w->robot[from].node] == NONE))
    from++;
  return from;
}

/* Applies all of a round but its moves; false, with nothing changed, if two writes clash. */
static inline bool round_takes_effect(Worker *w) {
  size_t mark = w->undo.used;
  w->round_number++;
  for (size_t i = 0; i < w->pending.used; i++) {
    Change write = w->pending.at[i];
    if (SHARED_WRITES) {
      uint64_t *written_in = &w->written_in[write.at - (value *)w->robot];
      if (*written_in == w->round_number && *write.at != write.was) return undo(w, mark), false;
      *written_in = w->round_number;
    }
    set(w, write.at, write.was);
  }
  if (TIMED && ALL_FIRE && w->epoch < w->instance.time_cap) set(w, &w->epoch, w->epoch + 1);
  for (int r = 0; UNDOCKS && r < w->instance.k; r++)
    if (w->effect[r].undocks) vacate(w, r); /* first, since another may dock there in this round */
  bool is_idle = MAY_IDLE;
  for (int r = 0; r < w->instance.k; r++)
    if (w->effect[r].rule != IDLE) take_effect(w, r), is_idle = false;
  if (TIMED && is_idle) set(w, &w->time, w->epoch);
  if (BYZANTINE) apply_crossings(w);
  if (w->rounds < w->instance.rounds_cap) set(w, &w->rounds, w->rounds + 1);
  return true;
}

static inline void stand_idle(Worker *w, int me) {
  w->effect[me] = (Effect){.rule = IDLE, .port = NONE};
}

static inline Turn turn_of(const Worker *w, int me) {
  return (Turn){
      .robot = me, .rule = w->effect[me].rule, .wins = !MUTEX_LASTS && w->effect[me].wins};
}
