/* Removes the edges of a layer that lie on no cycle and between no two cycles. */
#pragma once
#include "memory.h"

enum { SHARD_BITS = 6, SHARDS = 1 << SHARD_BITS };

/* An edge is two words: its link, and the id of its target. An id is a shard and an offset. */
typedef struct {
  Words edges[SHARDS];
  size_t base[SHARDS + 1]; /* the words in earlier shards, which turns ids into numbers */
} LayerGraph;

static inline size_t end_of(const LayerGraph *graph, const word *edge, bool target) {
  uint64_t id = target ? edge[1] : edge[0] >> ORDINAL_BITS;
  return graph->base[id >> OFFSET_BITS] + (uint32_t)id;
}

static size_t count_edges(const LayerGraph *graph) {
  size_t count = 0;
  for (int shard = 0; shard < SHARDS; shard++) count += graph->edges[shard].used / 2;
  return count;
}

#define FOR_EDGES(edge, graph)                                                                     \
  for (Words *list = (graph)->edges; list < (graph)->edges + SHARDS; list++)                       \
    for (word *edge = list->at; list->used && edge < list->at + list->used; edge += 2)

/* Kahn's algorithm: drops the edges out of each state that no edge leads to, again and again. */
static void peel(Allowance *allowance, LayerGraph *graph, bool backwards) {
  typedef struct { uint32_t incoming, first_arc; } Vertex;
  typedef struct { uint32_t head, next; } Arc; /* numbered from 1 */
  size_t count = count_edges(graph), states = graph->base[SHARDS];
  if (!count) return;
  size_t bytes = states * sizeof(Vertex) + (count + 1) * (sizeof(Arc) + sizeof(uint32_t));
  bool fits = states < UINT32_MAX && count < UINT32_MAX;
  Vertex *vertices = fits ? allocate(allowance, bytes) : or_give_up(allowance, NULL);
  if (!vertices) return;
  Arc *arcs = (Arc *)(vertices + states);
  uint32_t *ready = (uint32_t *)(arcs + count + 1), arc_count = 0, ready_count = 0;

  FOR_EDGES(edge, graph) {
    Vertex *tail = &vertices[end_of(graph, edge, backwards)];
    arcs[++arc_count] = (Arc){end_of(graph, edge, !backwards), tail->first_arc};
    tail->first_arc = arc_count;
    vertices[arcs[arc_count].head].incoming++;
  }
  for (size_t state = 0; state < states; state++)
    if (vertices[state].first_arc && !vertices[state].incoming)
      ready[ready_count++] = vertices[state].first_arc;
  while (ready_count)
    for (uint32_t arc = ready[--ready_count]; arc; arc = arcs[arc].next, count--) {
      Vertex *head = &vertices[arcs[arc].head];
      if (!--head->incoming && head->first_arc) ready[ready_count++] = head->first_arc;
    }

  for (Words *list = graph->edges; list < graph->edges + SHARDS; list++) {
    size_t kept = 0;
    for (size_t at = 0; count && at < list->used; at += 2)
      if (vertices[end_of(graph, list->at + at, backwards)].incoming) {
        list->at[kept++] = list->at[at];
        list->at[kept++] = list->at[at + 1];
      }
    list->used = kept;
  }
  release(allowance, vertices, bytes);
}
