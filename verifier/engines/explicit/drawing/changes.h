/* Draws a whole trial, or makes a small change to one. Both stay within what the batch allows. */
#pragma once
#include "graphs.h"
#include "robots.h"

static inline int draw_node_count(Drawing *d) {
  const Batch *batch = d->batch;
  int k = batch->k, most = batch->max_degree == 1 ? 2 : batch->most_nodes, kind, n;
  if (most > batch->most_ports / 2 + 1) most = batch->most_ports / 2 + 1;
  if (batch->uniform) n = k + below(&d->chance, k + 1);
  else if (batch->allows_k_above_n && one_in(&d->chance, 2)) n = 1 + below(&d->chance, k);
  else if ((kind = below(&d->chance, 8)) < 4) n = k; /* no node to spare is the hardest */
  else n = k + 1 + skewed_below(&d->chance, kind < 7 ? k + 2 : most);
  return n < most ? n : most;
}

static inline void draw_trial(Drawing *d, Trial *t) {
  const Batch *batch = d->batch;
  t->k = batch->k;
  t->patience = batch->patience;
  if (batch->given_count && (batch->max_degree == NONE || one_in(&d->chance, 2))) {
    const Trial *given = &batch->given[below(&d->chance, batch->given_count)];
    copy_graph(t, given);
    if (batch->placement == AS_GIVEN) memcpy(t->habits, given->habits, t->k * sizeof(Habit));
  } else draw_graph(d, t, draw_node_count(d));
  if (t->member == NONE || !batch->keeps_ports) draw_labelling(d, t);
  if (batch->placement != AS_GIVEN) draw_placement(d, t);
  draw_schedule(d, t);
}

static inline bool add_edge(Drawing *d, Trial *t, int near, int port, int far) {
  int most = d->batch->max_degree;
  if (near == far || port_towards(t, near, far) != NONE) return false;
  if (degree_in(t, near) >= most || degree_in(t, far) >= most) return false;
  if (port_count(t) + 2 > d->batch->most_ports) return false;
  insert_port(t, near, port, far);
  insert_port(t, far, below(&d->chance, degree_in(t, far) + 1), near);
  return true;
}

static inline void delete_edge(Trial *t, int near, int far) {
  delete_port(t, near, far);
  delete_port(t, far, near);
}

static inline bool drop_last_node(Drawing *d, Trial *t) {
  int last = t->n - 1, heir = *ports_of(t, last);
  if (t->n <= t->k && !d->batch->allows_k_above_n) return false;
  while (degree_in(t, last)) delete_edge(t, last, *ports_of(t, last));
  t->n--;
  for (int r = 0; r < t->k; r++)
    if (t->habits[r].node == last) t->habits[r].node = heir;
  return is_connected(t, d->scratch);
}

static inline bool change_graph(Drawing *d, Trial *t) {
  enum { REWIRE, REWIRE_TOO, ADD_EDGE, DROP_EDGE, ADD_NODE, DROP_NODE, KINDS };
  int kind = d->batch->keeps_size ? REWIRE : below(&d->chance, KINDS);
  int near = below(&d->chance, t->n), other = below(&d->chance, t->n);
  int port = below(&d->chance, degree_in(t, near) + (kind == ADD_EDGE || kind == ADD_NODE));
  if (t->member != NONE || t->n == 1) return false;
  if (kind == DROP_NODE) return drop_last_node(d, t);
  if (kind == ADD_NODE) {
    if (t->n == d->batch->most_nodes) return false;
    t->first_port[t->n + 1] = port_count(t);
    other = t->n++;
  } else if (kind != ADD_EDGE) delete_edge(t, near, ports_of(t, near)[port]);
  return (kind == DROP_EDGE || add_edge(d, t, near, port, other)) && is_connected(t, d->scratch);
}

static inline bool change_ports(Drawing *d, Trial *t) {
  int node = below(&d->chance, t->n), degree = degree_in(t, node);
  if (degree < 2 || (t->member != NONE && d->batch->keeps_ports)) return false;
  int32_t *ports = ports_of(t, node), *one = ports + below(&d->chance, degree);
  if (one_in(&d->chance, 16)) draw_labelling(d, t);
  else if (one_in(&d->chance, 3)) shuffle(&d->chance, ports, degree);
  else exchange(one, ports + below(&d->chance, degree));
  return true;
}

static inline bool change_placement(Drawing *d, Trial *t) {
  if (d->batch->placement == AS_GIVEN) return false;
  Habit *one = &t->habits[below(&d->chance, t->k)], *other = &t->habits[below(&d->chance, t->k)];
  int kind = below(&d->chance, 8), from = one->node, to = below(&d->chance, t->n);
  if (kind == 0) draw_placement(d, t);
  else if (kind == 1 || d->batch->placement == ON_ONE_NODE) {
    for (int r = 0; r < t->k; r++)
      if (t->habits[r].node == from) t->habits[r].node = to;
  } else if (kind < 4) exchange(&one->node, &other->node);
  else one->node = kind < 6 ? other->node : to;
  return true;
}

static inline bool change_schedule(Drawing *d, Trial *t) {
  Chance *chance = &d->chance;
  Habit *habit = &t->habits[below(chance, t->k)];
  int kind = below(chance, 6);
  if (kind < 2) draw_schedule(d, t);
  else if (kind == 2) draw_pause(chance, t, habit);
  else if (kind == 3) habit->wakes = skewed_below(chance, AGES);
  else if (kind == 4) habit->pace = one_in(chance, 4) ? 0 : 4 << below(chance, 12);
  else habit->seed = below(chance, INT32_MAX);
  return true;
}

static inline bool change_crashes(Drawing *d, Trial *t) {
  Habit *habit = &t->habits[below(&d->chance, t->k)];
  if (one_in(&d->chance, 2)) draw_crashes(d, t, t->k);
  else habit->crash_at = one_in(&d->chance, 2) ? NONE : draw_crash_step(&d->chance, t);
  return true;
}

/* False if the trial is then no longer one, as when its graph has come apart. */
static inline bool change_trial(Drawing *d, Trial *t, bool with_schedule, bool with_crashes) {
  switch (below(&d->chance, 5)) {
  case 0:
    return change_graph(d, t);
  case 1:
    return change_ports(d, t);
  case 2:
    return change_placement(d, t);
  case 3:
    return with_schedule && change_schedule(d, t);
  default:
    return with_crashes && change_crashes(d, t);
  }
}
