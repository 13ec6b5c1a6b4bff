/* Draws where the robots start, when each acts, and which of them crash. */
#pragma once
#include "trials.h"

enum { USUAL_PACE = 256, AGES = 1 << 28 };

/* The first and the last node are the middle and the far end of most graphs that are drawn. */
static inline int draw_node(Chance *chance, const Trial *t) {
  int kind = below(chance, 4);
  return kind == 0 ? 0 : kind == 1 ? t->n - 1 : below(chance, t->n);
}

/* Where the nodes stay in order, labels rise along a path, and each robot outranks the last. */
static inline void draw_placement(Drawing *d, Trial *t) {
  enum { ROOTED, CROWDS, CROWDS_BY_LABEL, ONE_CROWD, IN_A_ROW, PAIRS, SCATTERED, KINDS };
  Chance *chance = &d->chance;
  int kind = d->batch->uniform ? SCATTERED : below(chance, KINDS);
  if (d->batch->placement == ON_ONE_NODE) kind = ROOTED;
  int32_t *node = d->scratch;
  for (int i = 0; i < t->n; i++) node[i] = i;
  if (kind != IN_A_ROW && (kind != PAIRS || one_in(chance, 2))) shuffle(chance, node, t->n);
  if (kind < IN_A_ROW) node[0] = draw_node(chance, t);
  int crowds = 2 + skewed_below(chance, 1 + t->k / 3), loners = below(chance, t->k);
  for (int r = 0; r < t->k; r++) {
    int place = kind == CROWDS            ? below(chance, crowds)
                : kind == CROWDS_BY_LABEL ? r * crowds / t->k
                : kind == ONE_CROWD       ? (r < loners) * (r + 1)
                : kind == IN_A_ROW        ? (r >= crowds) * (r - crowds + 1)
                : kind == PAIRS           ? r / 2
                : kind == SCATTERED       ? below(chance, t->n)
                                          : 0;
    t->habits[r].node = node[place % t->n];
  }
  int order = below(chance, 3); /* so that low labels, high labels or any share a node */
  for (int r = 0; order && r < t->k / (order == 1 ? 2 : 1); r++)
    exchange(&t->habits[r].node, &t->habits[order == 1 ? t->k - 1 - r : below(chance, r + 1)].node);
}

static inline void draw_pause(Chance *chance, const Trial *t, Habit *habit) {
  habit->pause_at = skewed_below(chance, 4 * t->k + 4);
  habit->pause = one_in(chance, 2) ? AGES + below(chance, AGES) : skewed_below(chance, 1 << 16);
}

static inline void draw_schedule(Drawing *d, Trial *t) {
  enum { EVEN, UNEVEN, ONE_STARVED, STAGGERED, PRIORITIES, BY_LABEL, KINDS };
  Chance *chance = &d->chance;
  bool uniform = d->batch->uniform;
  int kind = uniform ? EVEN : below(chance, KINDS), rising = one_in(chance, 2);
  t->rhythm = uniform ? MEMORYLESS : below(chance, RHYTHMS);
  t->stubborn = !uniform && one_in(chance, 4);
  for (int r = 0; r < t->k; r++) {
    Habit *habit = &t->habits[r];
    habit->seed = below(chance, INT32_MAX);
    habit->pause_at = NONE;
    habit->pause = 0;
    /* At a pace of 0 a robot's time stands still, and so is its priority. */
    habit->pace = kind >= PRIORITIES ? 0 : kind == UNEVEN ? 4 << below(chance, 12) : USUAL_PACE;
    habit->wakes = kind == BY_LABEL
                       ? (rising ? r : t->k - r) * USUAL_PACE
                       : below(chance, USUAL_PACE * (kind >= STAGGERED ? 4 * t->k : 1));
  }
  int changes = kind == ONE_STARVED ? 1 : kind >= PRIORITIES ? skewed_below(chance, t->k + 3) : 0;
  while (changes--) draw_pause(chance, t, &t->habits[below(chance, t->k)]);
}

static inline int draw_crash_step(Chance *chance, const Trial *t) {
  return skewed_below(chance, 16 * t->k + t->k * t->k);
}

static inline void draw_crashes(Drawing *d, Trial *t, int allowed) {
  for (int r = 0; r < t->k; r++) t->habits[r].crash_at = NONE;
  for (int count = allowed ? skewed_below(&d->chance, allowed + 2) : 0; count--;) {
    Habit *habit = &t->habits[below(&d->chance, t->k)];
    habit->crash_at = draw_crash_step(&d->chance, t);
  }
}
