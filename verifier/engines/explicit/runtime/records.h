/* Packs a state into a record, without its dead memory and with its robots in canonical order. */
#pragma once
#include "bits.h"
#include "symmetry.h"

/* Generated. */
static ALWAYS_INLINE void pack_docked(Worker *w, const Robot *self, Writer *out);
static ALWAYS_INLINE void pack_undocked(Worker *w, const Robot *self, Writer *out);
static ALWAYS_INLINE void pack_crashed(Worker *w, const Robot *self, Writer *out);
static ALWAYS_INLINE void unpack_docked(Worker *w, Robot *self, Reader *in);
static ALWAYS_INLINE void unpack_undocked(Worker *w, Robot *self, Reader *in);
static ALWAYS_INLINE void unpack_crashed(Worker *w, Robot *self, Reader *in);
static ALWAYS_INLINE void pack_board(Worker *w, const Board *self, Writer *out);
static ALWAYS_INLINE void unpack_board(Worker *w, Board *self, Reader *in);

/* An array's cells for the places `from` to `to` - 1 of `w->order`, at once if they fit. */
static ALWAYS_INLINE void put_cells(const Worker *w, Writer *out, const value *cells, int from,
                                    int to, value low, int width) {
  if (MAX_ROBOTS * width <= 32) {
    word all = 0;
    for (int i = to; i-- > from;) all = (all << width) + (uint32_t)(cells[w->order[i]] - low);
    put(out, all, (to - from) * width);
  } else
    for (int i = from; i < to; i++) put(out, cells[w->order[i]] - low, width);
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

static inline void open_all_ports(Worker *w) {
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

/* No port is crossed again once every robot has crashed, or docked for good. */
static inline bool ports_are_dead(const Worker *w) {
  return w->instance.forgets_ports && w->docked_count == w->present - crashed_count(w);
}

static ALWAYS_INLINE void pack_head(const Worker *w, Writer *out) {
  if (TIMED) put(out, w->epoch, w->time_width);
  if (CRASHES) put(out, w->crashes, w->label_width);
  if (SOLO) put(out, w->present, w->label_width);
  else if (w->instance.symmetric) put(out, w->docked_count, w->label_width);
  else
    for (int r = 0; r < w->present; r++) {
      put(out, w->robot[r].docked, 1);
      if (CRASHES) put(out, w->robot[r].crashed, 1);
    }
  if (WRITES_TOGETHER) put(out, w->rounds, w->rounds_width);
  if (TOTAL_MOVES) put(out, w->total_moves, w->total_moves_width);
  for (int i = 0; i < CLAUSES; i++)
    if (is_goal(i)) put(out, w->met[i], 1);
}

static void pack_in_order(Worker *w) {
  Writer out = begin_record(w->record);
  int living = w->present - crashed_count(w);
  if (REPACKS) w->reordered = true;
  pack_head(w, &out);
  for (int i = 0; i < w->docked_count; i++) pack_docked(w, &w->robot[w->order[i]], &out);
  for (int i = w->docked_count; i < living; i++) pack_undocked(w, &w->robot[w->order[i]], &out);
  for (int i = living; CRASHES && i < w->present; i++)
    pack_crashed(w, &w->robot[w->order[i]], &out);
  for (int node = 0; BOARDS && node < w->instance.n; node++) pack_board(w, &w->board[node], &out);
  if (OPEN_PORTS && !ports_are_dead(w)) pack_ports(w, &out);
  end_record(&out, w->record);
  assert(record_length(w->record) <= (size_t)w->instance.record_words);
}

static void pack(Worker *w) {
  docked_first(w);
  if (!SOLO && w->instance.symmetric) order_canonically(w);
  pack_in_order(w);
}

static void unpack(Worker *w, const word *record) {
  Reader in = open_record(record);
  if (TIMED) w->epoch = get(&in, w->time_width), w->time = w->docking_time = 0;
  if (CRASHES) w->crashes = get(&in, w->label_width);
  if (SOLO) w->present = get(&in, w->label_width);
  int living = w->present - crashed_count(w);
  if (SOLO)
    for (int r = 0; r < w->present; r++) w->robot[r].docked = r > 0;
  else if (w->instance.symmetric) {
    int docked = get(&in, w->label_width);
    for (int r = 0; r < w->present; r++) {
      w->robot[r].docked = r < docked;
      if (CRASHES) w->robot[r].crashed = r >= living;
    }
  } else
    for (int r = 0; r < w->present; r++) {
      w->robot[r].docked = get(&in, 1);
      if (CRASHES) w->robot[r].crashed = get(&in, 1);
    }
  docked_first(w);
  if (WRITES_TOGETHER) w->rounds = get(&in, w->rounds_width);
  if (TOTAL_MOVES) w->total_moves = get(&in, w->total_moves_width);
  for (int i = 0; i < CLAUSES; i++) w->met[i] = !is_goal(i) || get(&in, 1);
  if (REPACKS) w->part[0].start = bits_read(&in, record);
  for (int i = 0; i < living; i++) {
    if (i < w->docked_count) unpack_docked(w, &w->robot[w->order[i]], &in);
    else unpack_undocked(w, &w->robot[w->order[i]], &in);
    if (REPACKS) w->part[i + 1].start = bits_read(&in, record);
  }
  for (int i = living; CRASHES && i < w->present; i++)
    unpack_crashed(w, &w->robot[w->order[i]], &in);
  for (int node = 0; BOARDS && node < w->instance.n; node++) unpack_board(w, &w->board[node], &in);
  if (OPEN_PORTS && !ports_are_dead(w)) unpack_ports(w, &in);
  else if (OPEN_PORTS && w->wanted != NONE) open_all_ports(w); /* only a description reads them */
  locate_robots(w);
}
