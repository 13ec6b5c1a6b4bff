/* Packs a state into a record, without its dead memory and with its robots in canonical order. */
#pragma once

static inline void sort_robots(int *order, uint64_t *key, int from, int to) {
  for (int i = from + 1; i < to; i++) {
    int robot = order[i], at = i;
    for (; at > from && key[order[at - 1]] > key[robot]; at--) order[at] = order[at - 1];
    order[at] = robot;
  }
}

static inline void docked_first(Worker *w) {
  int docked = 0;
  for (int r = 0; r < w->present; r++) docked += w->robot[r].docked;
  w->docked_count = docked;
  for (int r = 0, early = 0, late = docked; r < w->present; r++) {
    int is_docked = w->robot[r].docked;
    w->order[is_docked ? early : late] = r;
    early += is_docked;
    late += !is_docked;
  }
  for (int r = w->present; SOLO && r < w->instance.k; r++) w->order[r] = r;
}

/* Docked robots are told apart by their nodes, and the others by all that does not name them. */
static inline void order_canonically(Worker *w) {
  uint64_t key[MAX_ROBOTS];
  int docked = w->docked_count, k = w->instance.k;
  for (int i = 0; i < docked; i++) key[w->order[i]] = w->robot[w->order[i]].node;
  sort_robots(w->order, key, 0, docked);
  for (int i = docked; i < k; i++) key[w->order[i]] = rough_fingerprint(w, w->order[i]);
  sort_robots(w->order, key, docked, k);
  for (int first = docked, end; first < k; first = end) {
    for (end = first + 1; end < k && key[w->order[end]] == key[w->order[first]];) end++;
    if (end - first == 1) continue;
    for (int i = first; i < end; i++) key[w->order[i]] = fine_fingerprint(w, w->order[i]);
    sort_robots(w->order, key, first, end);
  }
  for (int i = 0; i < k; i++) w->renamed[w->order[i] + 1] = i;
}

/* Each edge is written at the end with the lower node. */
static ALWAYS_INLINE void pack_ports(const Worker *w, Writer *out) {
  if (GROWN_GRAPH) put(out, w->known - 1, w->node_width);
  for (int node = 0; GROWN_GRAPH && node < w->known; node++)
    put(out, w->degree[node], w->port_width);
  for (int node = 0; node < w->known; node++)
    for (int at = w->instance.first_port[node], end = at + w->degree[node]; at < end; at++) {
      if (w->far[at] == NONE) put(out, 0, 1);
      else if (w->far[at] > node) {
        put(out, w->far[at] << 1 | 1, w->node_width + 1);
        put(out, w->back[at], w->port_width);
      }
    }
}

static void open_all_ports(Worker *w) {
  for (int at = 0, end = w->instance.first_port[w->known]; at < end; at++) w->far[at] = NONE;
}

static ALWAYS_INLINE void unpack_ports(Worker *w, Reader *in) {
  const value *first = w->instance.first_port;
  if (GROWN_GRAPH) w->known = get(in, w->node_width) + 1;
  for (int node = 0; GROWN_GRAPH && node < w->known; node++)
    w->degree[node] = get(in, w->port_width);
  open_all_ports(w);
  for (int node = 0; node < w->known; node++)
    for (int port = 0, at = first[node]; port < w->degree[node]; port++, at++) {
      if (w->far[at] != NONE || !get(in, 1)) continue;
      value far = w->far[at] = get(in, w->node_width), back = w->back[at] = get(in, w->port_width);
      w->far[first[far] + back] = node;
      w->back[first[far] + back] = port;
    }
}

static void pack(Worker *w) {
  Writer out = begin_record(w->record);
  docked_first(w);
  if (SOLO) put(&out, w->present, w->label_width);
  else if (w->instance.symmetric) {
    order_canonically(w);
    put(&out, w->docked_count, w->label_width);
  } else
    for (int r = 0; r < w->present; r++) put(&out, w->robot[r].docked, 1);
  if (SYNCHRONOUS) put(&out, w->rounds, w->rounds_width);
  for (int i = 0; i < CLAUSES; i++)
    if (CLAUSE_KIND[i] == EVENTUALLY) put(&out, w->met[i], 1);
  for (int i = 0; i < w->docked_count; i++) pack_docked(w, &w->robot[w->order[i]], &out);
  for (int i = w->docked_count; i < w->present; i++) pack_undocked(w, &w->robot[w->order[i]], &out);
  if (OPEN_PORTS) pack_ports(w, &out);
  end_record(&out, w->record);
}

static void unpack(Worker *w, const word *record) {
  Reader in = open_record(record);
  if (SOLO) {
    w->present = get(&in, w->label_width);
    for (int r = 0; r < w->present; r++) w->robot[r].docked = r > 0;
  } else if (w->instance.symmetric) {
    int docked = get(&in, w->label_width);
    for (int r = 0; r < w->present; r++) w->robot[r].docked = r < docked;
  } else
    for (int r = 0; r < w->present; r++) w->robot[r].docked = get(&in, 1);
  docked_first(w);
  if (SYNCHRONOUS) w->rounds = get(&in, w->rounds_width);
  for (int i = 0; i < CLAUSES; i++) w->met[i] = CLAUSE_KIND[i] != EVENTUALLY || get(&in, 1);
  for (int i = 0; i < w->docked_count; i++) unpack_docked(w, &w->robot[w->order[i]], &in);
  for (int i = w->docked_count; i < w->present; i++) unpack_undocked(w, &w->robot[w->order[i]], &in);
  if (OPEN_PORTS) unpack_ports(w, &in);
  locate_robots(w);
}

/* No step lowers this: robots never undock, and counters never fall before a robot docks. */
static inline uint32_t layer_of_packed(const Worker *w) {
  number layer = w->docked_count;
  if (SOLO) layer += w->robot[0].moves;
  else if (SYNCHRONOUS) layer += w->rounds;
  else {
    number moves = 0;
    for (int i = w->docked_count; i < w->present; i++) moves += w->robot[w->order[i]].moves;
    layer = layer * w->instance.layer_span + least(moves, w->instance.layer_span - 1);
  }
  return least(layer, w->instance.layers - 1);
}
