/* What generated rules and conditions call. After a fault they go on with harmless values. */
#pragma once
#include "acts.h"
#include "sight.h"

#define FOR_GROUP(j) for (number j = first_on(w, self->node); j != NONE; j = w->next_here[j])
#define FOR_HERE(j)                                                                                \
  FOR_GROUP(j)                                                                                     \
    if (j != me)
#define FOR_PORTS(p) for (number p = 0; p < w->instance.delta; p++)
#define FOR_ROBOTS(j) for (number j = 0; j < w->instance.k; j++)
#define FOR_NODES(v) for (number v = 0; v < w->instance.n; v++)
#define FOR_INTERVAL(i, low, high)                                                                 \
  for (number from_##i = (low), to_##i = (high), i = from_##i; i <= to_##i; i++)
/* The robots whose bits may have changed, if those from `first` to `last` - 1 have acted. */
#define FOR_RESIZED(r)                                                                             \
  for (int r = SHARED_STACKS ? 0 : first; r < (SHARED_STACKS ? w->present : last); r++)

static inline number not_none(Worker *w, number robot) { return robot == NONE ? fault(w) : robot; }

static inline number port_index(Worker *w, number port) {
  return port < 0 || port >= w->instance.delta ? fault(w) : port;
}

static inline number table_index(Worker *w, const Type *type, number index) {
  return index < 0 || index >= type->capacity ? fault(w) : index;
}

static inline number answering(Worker *w, number robot) {
  if (robot == NONE || (HALTS && w->robot[robot].halted)) return fault(w);
  return GLOBAL && is_seen_crashed(w, robot) ? fault(w) : robot;
}

static inline number modulo(Worker *w, number a, number b) {
  if (0 <= a && a <= b && b) return a == b ? 0 : a; /* the next port, with no division */
  if (!b) return fault(w);
  if (b == -1) return 0; /* the one divisor that can trap */
  number rest = a % b;
  return rest < 0 ? rest + (b < 0 ? -b : b) : rest;
}

static inline number divide(Worker *w, number a, number b) {
  return b == -1 ? -a : b ? (a - modulo(w, a, b)) / b : fault(w);
}

static inline void store(Worker *w, const Type *type, value *at, number to) {
  if (to < type->low || to > type->high) fault(w);
  else set(w, at, to);
}

/* No later step reads a local variable, so the write need not be undone. */
static inline void store_local(Worker *w, const Type *type, value *at, number to) {
  if (to < type->low || to > type->high) fault(w);
  else *at = to;
}

static inline number top(Worker *w, const Stack *stack) {
  return stack->depth ? stack->cell[stack->depth - 1] : fault(w);
}

/* Two robots clash in a round if they leave a stack different anywhere, so all of it is logged. */
static inline void touch(Worker *w, const Type *type, Stack *stack) {
  if (!(WRITES_TOGETHER && SHARED_WRITES)) return;
  for (int i = 0; i < type->capacity; i++)
    set(w, &stack->cell[i], i < stack->depth ? stack->cell[i] : 0);
}

static inline void push(Worker *w, const Type *type, Stack *stack, number item) {
  if (stack->depth == type->capacity) fault(w);
  if (w->fault) return;
  store(w, type, &stack->cell[stack->depth], item);
  set(w, &stack->depth, stack->depth + 1);
  touch(w, type, stack);
}

static inline void pop(Worker *w, const Type *type, Stack *stack) {
  if (!stack->depth) fault(w);
  else set(w, &stack->depth, stack->depth - 1);
  touch(w, type, stack);
}

static inline void move(Worker *w, int me, number port) {
  if (w->effect[me].port != NONE || port < 0 || port >= degree_of(w, w->robot[me].node)) fault(w);
  else w->effect[me].port = port;
}

static inline void undock(Worker *w, int me) {
  if (!w->robot[me].docked) fault(w);
  else w->effect[me].undocks = true;
}

/* NONE ends the rule: it has faulted, or this round's winner is yet to be chosen. */
static inline number mutex(Worker *w, int me) {
  if (w->fault) return NONE;
  number winner = w->winner[w->robot[me].node];
  if (MUTEX_LASTS && winner == NONE) winner = me;
  w->effect[me].calls_mutex = true;
  w->effect[me].wins = winner == me;
  return winner;
}

/* A guard that faults counts as true, and a spec's condition as false. */
#define OR_FAULTS(guard) (w->fault = false, (guard) || w->fault)
#define HOLDS(condition) (w->fault = false, (condition) && !w->fault)

/* A firing ends at its first fault, so an assertion after one is not judged. */
#define ASSERT(clause, condition)                                                                  \
  if (!w->fault && !HOLDS(condition)) fault(w), w->effect[me].fails = (clause) + 1
