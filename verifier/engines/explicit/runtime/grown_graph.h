/* What the known part of a growing graph says about the graphs that complete it. */
#pragma once
#include "worker.h"

/* A part is a set of known nodes that crossed edges connect. */
typedef struct {
  int parts, closed_parts, dead_ends; /* all, those with no open port, and those with one */
  number open_ports, ports, most;     /* `most` is the greatest degree */
} Outline;

static inline Outline outline_of(const Worker *w) {
  Outline found = {0};
  value queue[w->known], *head = queue, *tail = queue;
  bool seen[w->known];
  for (int node = 0; node < w->known; node++) seen[node] = false;
  for (int root = 0; root < w->known; root++) {
    if (seen[root]) continue;
    int open = 0;
    seen[root] = true;
    for (*tail++ = root; head < tail; head++) {
      const value *far = &w->far[w->instance.first_port[*head]];
      for (int port = 0; port < w->degree[*head]; port++) {
        if (far[port] == NONE) open++;
        else if (!seen[far[port]]) seen[far[port]] = true, *tail++ = far[port];
      }
      found.ports += w->degree[*head];
      found.most = greatest(found.most, w->degree[*head]);
    }
    found.parts++;
    found.closed_parts += open == 0;
    found.dead_ends += open == 1;
    found.open_ports += open;
  }
  return found;
}

static inline bool joined(const Worker *w, int node, int other) {
  for (int port = 0; port < w->degree[node]; port++)
    if (w->far[w->instance.first_port[node] + port] == other) return true;
  return false;
}

/* A closed part is the whole graph. Open ones can be joined, by new nodes enough for any size and
 * degree, except that a path has only two ends. */
static inline bool can_be_completed(const Worker *w) {
  if (SOLO && joined(w, w->known - 1, NONE)) return true; /* there is one part */
  Outline known = outline_of(w);
  if (!known.closed_parts) return w->instance.delta > 2 || known.dead_ends <= 2;
  return known.parts == 1 && w->known >= w->instance.k && known.most == w->instance.delta;
}

/* A start lists the robots' nodes, and then the degree of each robot's node. */
static inline void know_start_nodes(Worker *w, const value *start) {
  int robots = SOLO ? 1 : w->instance.k;
  w->known = 0;
  for (int r = 0; r < robots; r++) {
    w->degree[start[r]] = start[robots + r];
    w->known = greatest(w->known, start[r] + 1);
  }
}

/* Counts the nodes and ports that `complete_graph`, in graphs/partial.py, would add. */
static inline void add_completion(const Worker *w, number *nodes, number *ports) {
  Outline known = outline_of(w);
  number delta = w->instance.delta, added = known.most < delta;
  number leaves = known.open_ports - 2 * (known.parts - 1) + added * (delta - 2);
  for (; leaves < 0; added++) leaves += least(delta - 2, -leaves);
  added = greatest(added + leaves, w->instance.k - w->known);
  *nodes += added;
  *ports += 2 * (known.parts + added - 1) - known.open_ports;
}

/* Whether an amount passes what the known nodes give a bound in n and m. More can only add more. */
static inline bool passes_growing_limit(const Worker *w, const Clause *clause, number amount) {
  if (!clause->growing_count) return false;
  number nodes = w->known, ports = 0;
  for (int node = 0; node < w->known; node++) ports += w->degree[node];
  if (w->instance.as_completed) add_completion(w, &nodes, &ports);
  number unseen = greatest(w->instance.k - nodes, 0); /* each has a port at least */
  nodes += unseen, ports += unseen;
  for (const Linear *limit = clause->growing; limit < clause->growing + clause->growing_count;
       limit++)
    if (2 * (amount - limit->constant - nodes * limit->per_node) > ports * limit->per_edge)
      return true;
  return false;
}
