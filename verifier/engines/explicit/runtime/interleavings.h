/* The outcomes of a state under an asynchronous scheduler, or under the solo adversary. */
#pragma once
#include "lazy_ports.h"

/* Generated. */
static inline void initialise_host(Worker *w, Robot *self);

static int take_each_step(Worker *w, int me) {
  int count = list_options(w, me);
  for (int i = 0; i < count; i++) {
    size_t mark = w->undo.used;
    if (COINS) w->choice++;
    do {
      if (fires_cleanly(w, me, w->option[me][i])) {
        take_effect(w, me);
        cross_all(w, me, me, me + 1);
      } else run_ends(w, 1, true);
      undo(w, mark);
    } while (COINS && next_tosses(w, 0));
  }
  stand_idle(w, me);
  return count;
}

static inline void dock_newcomer(Worker *w) {
  int newcomer = w->present, node = w->robot[0].node;
  Robot *robot = &w->robot[newcomer];
  robot->node = node;
  robot->docked = robot->won = true;
  robot->halted = false;
  initialise_host(w, robot);
  set(w, &w->host[node], newcomer);
  set(w, &w->winner[node], newcomer);
  set(w, &w->present, newcomer + 1);
  set(w, &w->newcomer, true);
}

/* It stays among the docked robots, and is told from them by having lost the MUTEX. */
static inline void crash_newcomer(Worker *w, int host) {
  w->effect[host].rule = CRASH;
  set(w, &w->robot[host].won, false);
  set(w, &w->host[w->robot[host].node], NONE);
  set(w, &w->winner[w->robot[host].node], NONE);
  set(w, &w->crashes, w->crashes + 1);
}

static void list_outcomes(Worker *w) {
  int steps = 0;
  for (int me = 0; me < (SOLO ? 1 : w->present); me++)
    if (!(REPACKS && equals_previous(w, me))) steps += take_each_step(w, me);
  if (!steps) run_ends(w, 0, false);
  if (!SOLO) return;
  int node = w->robot[0].node, host = w->host[node];
  if (host != NONE && may_crash(w)) {
    crash_newcomer(w, host);
    if (!take_each_step(w, 0)) run_ends(w, 0, false);
  }
  if (w->host[node] == NONE && w->present < w->instance.k) {
    dock_newcomer(w);
    if (!take_each_step(w, 0)) run_ends(w, 0, false);
  }
  if (host != NONE) stand_idle(w, host);
  undo(w, 0);
}
