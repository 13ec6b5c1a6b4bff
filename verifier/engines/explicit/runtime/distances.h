/* The lengths of shortest paths, which no labelling of the ports changes. */
#pragma once
#include "worker.h"

/* By breadth-first search. The queue lies behind the distances. */
static inline value *distances_from(const Instance *instance, value source) {
  value *found = malloc(2 * (size_t)instance->n * sizeof *found);
  if (!found) return NULL;
  value *head = found + instance->n, *tail = head;
  for (int node = 0; node < instance->n; node++) found[node] = NONE;
  found[ *tail++ = source] = 0;
  for (; head < tail; head++)
    for (int at = instance->first_port[*head]; at < instance->first_port[*head + 1]; at++) {
      value far = instance->neighbour[at];
      if (found[far] == NONE) found[ *tail++ = far] = found[*head] + 1;
    }
  return found;
}

static inline number distance(Worker *w, number source, number target) {
  if (!w->distances[source]) w->distances[source] = distances_from(&w->instance, source);
  if (w->distances[source]) return w->distances[source][target];
  interrupt(w->sink->interruption, OUT_OF_MEMORY);
  return 0;
}
