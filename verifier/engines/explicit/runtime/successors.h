/* The successor function, for the kernel, and its use in turning a link back into a step. */
#pragma once
#include "lifetime.h"
#if ALL_FIRE
#include "forced_rounds.h"
#endif
#if WRITES_TOGETHER
#include "rounds.h"
#else
#include "interleavings.h"
#endif

static inline int first_option(Worker *w UNUSED, const Decision *decision UNUSED) { return 0; }
static inline number first_drawn(Worker *w UNUSED, int me UNUSED, number count UNUSED) { return 0; }

static inline void list_crashes(Worker *w) {
  if (DECIDES && counts_epochs(w)) count_epochs_before_crash(w);
  for (int r = 0; r < w->instance.k; r++) stand_idle(w, r);
  for (int r = 0; r < w->instance.k; r++) {
    if (w->robot[r].crashed) continue;
    if (COINS) w->choice++;
    crash(w, r);
    state_reached(w, r, r + 1);
    undo(w, 0);
    stand_idle(w, r);
  }
}

static inline void begin_outcomes(Worker *w, Sink *sink) {
  w->sink = sink;
  w->ordinal = 0;
  if (DECIDES) w->expansions++;
  if (COINS) w->choice = 0;
}

/* With up to `more` Byzantine robots, of those from `from` on. */
static inline void list_starts(Worker *w, int from, int more) {
  if (COINS) w->choice++;
  state_reached(w, 0, w->present);
  for (int r = from; BYZANTINE && more && r < w->instance.k && !interrupted(w->sink); r++) {
    w->robot[r].byzantine = true;
    list_starts(w, r + 1, more - 1);
    w->robot[r].byzantine = false;
  }
}

EXPORT void model_start(Worker *w, const int32_t *placement, Sink *sink) {
  begin_outcomes(w, sink);
  if (GROWN_GRAPH) know_start_nodes(w, placement);
  if (OPEN_PORTS) open_all_ports(w);
  if (GROWN_GRAPH && !can_be_completed(w)) return;
  place_robots(w, placement);
  if (REPACKS) w->first_repacked = MAX_ROBOTS;
  list_starts(w, 0, w->instance.byzantine);
}

static void list_successors(Worker *w) {
  bool needs_options = !DECIDES && (counts_epochs(w) || w->instance.watch_fairness);
  for (int r = 0; needs_options && r < (SOLO ? 1 : w->present); r++) list_options(w, r);
  if (!DECIDES && counts_epochs(w)) count_epochs(w, false);
  list_outcomes(w);
  if (!SOLO && may_crash(w)) list_crashes(w);
  if (DECIDES && w->unsure && !interrupted(w->sink))
    interrupt(w->sink->interruption, TOO_MANY_OUTCOMES);
  assert(!w->undo.used || interrupted(w->sink));
}

EXPORT void model_expand(Worker *w, const word *record, Sink *sink) {
  if (interrupted(sink)) return;
  begin_outcomes(w, sink);
  unpack(w, record);
  if (REPACKS) split_into_parts(w, record);
#if ALL_FIRE
  if (w->instance.follows_rounds && w->wanted == NONE) {
    follow_forced_rounds(w, record, sink);
    return;
  }
#endif
  list_successors(w);
}

static void discard(Sink *sink, const word *record, uint32_t layer, uint64_t link, bool watched) {
  (void)sink, (void)record, (void)layer, (void)link, (void)watched;
}

EXPORT int model_describe(Worker *w, const word *record, const int32_t *placement, int ordinal,
                          Description *description) {
  int interruption = RUNNING;
  Sink sink = {.emit = discard, .depth = INT32_MAX, .interruption = &interruption};
  w->wanted = ordinal;
  w->description = description;
  description->is_step = true;
  if (record) model_expand(w, record, &sink);
  else model_start(w, placement, &sink);
  w->wanted = NONE;
  description->outcomes = w->ordinal;
  return interruption == RUNNING;
}
