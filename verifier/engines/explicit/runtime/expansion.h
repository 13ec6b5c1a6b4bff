/* What the kernel calls to search, and what Python calls to turn a link back into a step. */
#pragma once
#include "records.h"
#include "steps.h"

#include "outcomes.h"

#include "crossings.h"
#if SYNCHRONOUS
#include "rounds.h"
#else
#include "interleavings.h"
#endif
#include "lifetime.h"

/* On a grown graph, the placement is the degree of the first node. */
EXPORT void model_start(void *worker, const int32_t *placement, Sink *sink) {
  Worker *w = worker;
  w->sink = sink;
  w->ordinal = 0;
  if (GROWN_GRAPH) w->known = 1, w->degree[0] = *placement;
  if (OPEN_PORTS) open_all_ports(w);
  place_robots(w, placement);
  state_reached(w, 0, w->present);
}

EXPORT void model_expand(void *worker, const word *record, Sink *sink) {
  Worker *w = worker;
  if (interrupted(sink)) return;
  w->sink = sink;
  w->ordinal = 0;
  unpack(w, record);
  for (int r = 0; w->instance.watch_fairness && r < (SOLO ? 1 : w->present); r++) list_options(w, r);
  list_outcomes(w);
}

/* explicit/workers.py reads these back in the same order. */
static void describe(Worker *w) {
  value *out = w->description;
  *out++ = w->newcomer ? w->robot[w->present - 1].node : NONE;
  for (int r = 0; r < w->instance.k; r++) {
    *out++ = w->effect[r].rule;
    *out++ = SYNCHRONOUS && w->effect[r].wins;
    *out++ = w->option_count[r];
    *out++ = w->renamed[r + 1];
  }
  *out++ = OPEN_PORTS ? w->known : 0;
  for (int node = 0; OPEN_PORTS && node < w->known; node++) {
    *out++ = w->degree[node];
    for (int port = 0; port < w->degree[node]; port++)
      *out++ = w->far[w->instance.first_port[node] + port];
  }
}

static void discard(Sink *sink, const word *record, uint32_t layer, uint64_t link, bool watched) {
  (void)sink, (void)record, (void)layer, (void)link, (void)watched;
}

/* Describes one outcome of a record, or else the state of a placement. False if memory ran out. */
EXPORT int model_describe(Worker *w, const word *record, const int32_t *placement, int ordinal,
                          value *description) {
  int interruption = RUNNING;
  Sink sink = {.emit = discard, .depth = INT32_MAX, .interruption = &interruption};
  w->wanted = ordinal;
  w->description = description;
  if (record) model_expand(w, record, &sink);
  else model_start(w, placement, &sink);
  w->wanted = NONE;
  return interruption == RUNNING;
}
