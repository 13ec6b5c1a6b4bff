/* What a robot perceives beyond its own node: its edges, the robots behind them, and everyone. */
#pragma once
#include "relabelled_ports.h"

#define FOR_BEYOND(j, edge) for (number j = first_beyond(w, edge); j != NONE; j = w->next_here[j])
#define FOR_EVERYONE(j)                                                                            \
  FOR_ROBOTS(j)                                                                                    \
    if (!(HALTS && w->robot[j].halted) && !is_seen_crashed(w, j))
/* As another robot sees them, who may be on its way. */
#define FOR_SEEN_GROUP(j)                                                                          \
  for (number j = next_in_group(w, me, NONE); j != NONE; j = next_in_group(w, me, j))
#define FOR_SEEN_HERE(j)                                                                           \
  FOR_SEEN_GROUP(j)                                                                                \
  if (j != me)

static ALWAYS_INLINE bool is_in_sight(const Robot *robot) {
  return !(HALTS && robot->halted) && !(TRANSIT && robot->in_transit) &&
         !(CRASHES && robot->crashed);
}

enum { LOOKED_HERE = 1, LOOKED_BEYOND = 2 };

/* It counts as a look, so that `may_become_enabled` tries the crashes that could change it. */
static ALWAYS_INLINE bool is_seen_crashed(Worker *w, number robot) {
  if (BYZANTINE && CRASHES) w->looked |= LOOKED_HERE;
  return CRASHES && w->robot[robot].crashed;
}

static ALWAYS_INLINE number first_on(Worker *w, int node) {
  if (BYZANTINE) w->looked |= LOOKED_HERE;
  return w->first_here[node];
}

static ALWAYS_INLINE number next_in_group(Worker *w, int me, number last) {
  value node = w->robot[me].node;
  if (is_in_sight(&w->robot[me])) return last == NONE ? first_on(w, node) : w->next_here[last];
  for (number j = last + 1; j < w->instance.k; j++)
    if (j == me || (w->robot[j].node == node && is_in_sight(&w->robot[j]))) return j;
  return NONE;
}

/* The edge behind the port with this number, or NONE after a fault. */
static ALWAYS_INLINE int edge_numbered(Worker *w, int node, number asked) {
  if (asked < 0 || asked >= degree_of(w, node)) return fault(w), NONE;
  return w->instance.first_port[node] + port_with_number(w, node, asked);
}

/* Under relabelling a quantifier goes through the graph's own ports of its `home` node. These two
 * tell what the port's number would, on `node`, and decide no number if that is the same one. */
static ALWAYS_INLINE bool is_below_degree(Worker *w, int node, int home, int port) {
  if (node != home) return number_of_port(w, home, port) < degree_of(w, node);
  return port < w->degree[node] && is_present(w, w->instance.first_port[node] + port);
}

static ALWAYS_INLINE int edge_of_port(Worker *w, int node, int home, int port) {
  if (node != home) return edge_numbered(w, node, number_of_port(w, home, port));
  if (!is_below_degree(w, node, home, port)) return fault(w), NONE;
  return w->instance.first_port[node] + port;
}

static ALWAYS_INLINE bool is_open(Worker *w, int edge) {
  return edge != NONE && (RELABELLED || is_present(w, edge));
}

/* `first_here` may be stale where no robot is. There the edge need not be decided. */
static ALWAYS_INLINE number first_beyond(Worker *w, int edge) {
  if (edge == NONE) return NONE;
  if (BYZANTINE) w->looked |= LOOKED_BEYOND;
  value far = w->far[edge], first = w->first_here[far];
  bool is_there = first != NONE && first < w->present && w->robot[first].node == far;
  return is_there && is_open(w, edge) ? first : NONE;
}

/* As Lattice.heading, in graphs/graph.py. */
static inline number heading(const Worker *w, int node, int edge) {
  if (edge == NONE) return 0;
  int far = w->far[edge], columns = w->instance.columns;
  int down = far / columns - node / columns, right = far - node;
  if (down) return down == 1 || down < -1 ? 2 : 0;
  bool forward = right == 1 || right < -1;
  return w->instance.is_ring ? !forward : forward ? 1 : 3;
}
