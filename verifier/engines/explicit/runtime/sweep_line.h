/* The progress measure of the sweep-line method. */
#pragma once
#include "worker.h"

/* No step lowers this: robots never undock, and counters never fall before a robot docks. */
static inline uint32_t progress_of_packed(const Worker *w) {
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
