/* Ends one outcome of a state: a successor, a fault or a dead end. */
#pragma once
#include "duplicates.h"
#include "repacking.h"
#include "steps.h"
#include "sweep_line.h"
#include "verdicts.h"
#include <string.h>

static void describe(Worker *w, Description *out, bool goes_on) {
  size_t words = goes_on ? record_length(w->record) : 0;
  out->successor[0] = 0;
  memcpy(out->successor, w->record, words * sizeof(word));
  out->newcomer = w->newcomer ? w->robot[w->present - 1].node : NONE;
  for (int r = 0; r < w->instance.k; r++) {
    out->turns[r] = turn_of(w, r);
    out->turns[r].enabled = w->option_count[r] > 0;
    out->turns[r].renamed = rename_robot(w, r);
  }
  out->choice = w->choice;
  if (BYZANTINE) note_byzantine(w);
  if (DECIDES || COINS) note_step(w);
  out->known = OPEN_PORTS ? w->known : 0;
  for (int node = 0, at = 0; node < out->known; node++) {
    out->degree[node] = w->degree[node];
    for (int port = 0; port < w->degree[node]; port++)
      out->far[at++] = w->far[w->instance.first_port[node] + port];
  }
}

static inline void next_outcome(Worker *w, bool goes_on) {
  if (w->ordinal == w->wanted) describe(w, w->description, goes_on);
  if (++w->ordinal >> ORDINAL_BITS) interrupt(w->sink->interruption, TOO_MANY_OUTCOMES);
}

/* `steps` is 0 if the state under expansion is itself the last. */
static void run_ends(Worker *w, int steps, bool by_fault) {
  witness_at_ending(w, steps, by_fault);
  if (BUILDS_MDP && w->sink->ends) w->sink->ends(w->sink, steps, by_fault);
  if (w->instance.count_endings) {
    Writer out = begin_record(w->record);
    for (int r = 0; r < w->present; r++) put(&out, w->robot[r].node, w->node_width);
    end_record(&out, w->record);
    w->sink->emit(w->sink, w->record, w->instance.layers, 0, false);
  }
  if (w->ordinal == w->wanted) w->description->is_step = steps;
  next_outcome(w, false);
}

static inline bool is_served(const Worker *w, int r) {
  return w->effect[r].rule != IDLE || !w->option_count[r];
}

static ServedSet served_set_of(const Worker *w) {
  enum { ROBOTS = GOAL_MISSED - 1, NUMBERS = SERVED_ROBOTS + 1 };
  ServedSet served_set = misses_goal(w) ? GOAL_MISSED : 0;
  if (ALWAYS_FAIR || SOLO || w->instance.k > SERVED_ROBOTS) return served_set | ROBOTS;
  served_set |= ROBOTS >> w->instance.k << w->instance.k;
  for (int r = 0; r < w->instance.k; r++) {
    ServedSet renamed = rename_robot(w, r);
    served_set |= (ServedSet)is_served(w, r) << renamed;
    served_set |= renamed << (NUMBERS + NUMBER_BITS * r);
  }
  for (int spare = w->instance.k; spare < SERVED_ROBOTS; spare++)
    served_set |= (ServedSet)spare << (NUMBERS + NUMBER_BITS * spare);
  return served_set;
}

/* The robots `first` to `last` - 1 have acted. The spec sees the state before it is reduced. */
static void state_reached(Worker *w, int first, int last) {
  size_t mark = w->undo.used;
  observe(w, first, last);
  if (w->crowded || (SOLO && w->robot[0].docked)) run_ends(w, 1, false);
  else {
    if (REPACKS) pack_after_step(w, first);
    else pack(w);
    bool watched = w->instance.watch_cycles && w->sink->source < SEED && awaiting(w);
    if (w->instance.watch_fairness) w->sink->served_set = served_set_of(w);
    ServedSet served_set = w->instance.watch_fairness ? w->sink->served_set : 0;
    if (DECIDES && !COINS && was_emitted(w, served_set)) w->sink->work++, w->sink->followed++;
    else w->sink->emit(w->sink, w->record, progress_of_packed(w), link_here(w), watched);
    next_outcome(w, true);
  }
  undo(w, mark);
}
