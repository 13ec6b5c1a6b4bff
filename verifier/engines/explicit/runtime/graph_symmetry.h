/* Graph symmetry: of the nodes that could lie behind a new port, one of each orbit is enough. */
#pragma once
#include "worker.h"

/* Whether the state says anything about this node. */
static inline bool is_picked(const Worker *w, int node) {
  for (int at = w->instance.first_port[node], end = at + w->degree[node]; at < end; at++)
    if (w->far[at] != NONE) return true;
  for (int r = 0; r < w->present; r++)
    if (w->robot[r].node == node) return true;
  return false;
}

/* Whether some automorphism leaves the state as it is, and maps this node to a lower one. */
static inline bool has_lower_image(const Worker *w, int node) {
  const value *table = w->instance.automorphisms;
  if (!table || table[node] == table[node + 1] || is_picked(w, node)) return false;
  for (int at = table[node]; at < table[node + 1]; at++) {
    const value *moved = table + table[at];
    while (*moved != NONE && !is_picked(w, *moved)) moved++;
    if (*moved == NONE) return true;
  }
  return false;
}
