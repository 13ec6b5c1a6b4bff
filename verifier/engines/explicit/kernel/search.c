/* Breadth-first search, layer by layer, in slices that threads from Python share.
 *
 * A slice has two phases. First the workers expand stored states, and sort the successors into
 * their own outboxes by shard. Then each shard is taken by one worker, which files what every
 * outbox holds for it. So no table is ever written by two threads, or read while it is written.
 * Steps never lead to a lower layer, so a finished layer is freed, and any cycle lies in one. */
#include "cycles.h"
#include "table.h"
#include "team.h"

enum {
  SLICE_WORDS = 8192,      /* of successors from one shard in one slice */
  PARALLEL_WORDS = 2048,   /* of waiting records, below which threads cost more than they save */
  SERIAL_WORDS = 1 << 14,  /* of records expanded before Python gets another look */
  PREFETCH_DISTANCE = 8,
};

typedef struct Search Search;

/* A letter in an outbox is a header (hash, layer, watched), a record, a link and, if cycles are
 * kept, a service. */
typedef struct {
  Sink sink; /* first, so that `post` can find the rest */
  Search *search;
  void *model;
  size_t posted;
  Words outbox[SHARDS];
  char own_cache_line[64];
} Worker;

typedef struct {
  int32_t workers, layers;
  int32_t keep_links; /* store after each record the link by which it was first reached */
  int32_t keep_cycles;
} Options;

/* Python reads this part. */
typedef struct {
  Allowance allowance;
  int64_t states, endings, depth, cyclic;
} Status;

struct Search {
  Status status;
  Options options;
  Start *start;
  Expand *expand;
  Worker *workers;
  Table **tables; /* by layer, then shard; one more layer gathers the ways in which runs end */
  int32_t layer, helpers_wanted;
  LayerGraph open, finished;
  Tickets shards; /* a ticket for each shard in each phase; expanding and filing take turns */
  Tickets peels;  /* one for each finished layer with edges, which is peeled beside the search */
};

static inline Table **table_of(const Search *search, size_t layer, size_t shard) {
  return &search->tables[layer * SHARDS + shard];
}

static inline bool stopped(const Search *search) { return interrupted(&search->workers->sink); }

static void post(Sink *sink, const word *record, uint32_t layer, uint64_t link, bool watched) {
  Worker *worker = (Worker *)sink;
  size_t length = record_length(record);
  uint64_t hash = hash_record(record, length);
  Words *outbox = &worker->outbox[hash >> (64 - SHARD_BITS)];
  bool serves = worker->search->options.keep_cycles;
  word *letter = extend(&worker->search->status.allowance, outbox, length + 2 + serves);
  if (!letter) return;
  claim_line(letter + 2 * LINE_WORDS); /* from the core that filed this outbox last */
  letter[0] = hash << 32 | layer << 1 | watched;
  for (size_t i = 0; i < length; i++) letter[1 + i] = record[i];
  letter[1 + length] = link;
  if (serves) letter[2 + length] = sink->service;
  worker->posted += length + 2;
}

static inline uint32_t layer_of(const word *letter) { return (uint32_t)letter[0] >> 1; }
static inline const word *link_in(const word *letter) {
  return letter + 1 + record_length(letter + 1);
}

static void file_letters(Search *search, int shard, Words *outbox) {
  Allowance *allowance = &search->status.allowance;
  const word *near = outbox->at, *far = near, *end = outbox->at + outbox->used;
  int64_t states = 0, endings = 0, near_lead = 0, far_lead = 0;
  size_t tail = 1 + search->options.keep_cycles;
  for (const word *letter = outbox->at; letter < end; letter = link_in(letter) + tail) {
    for (; far_lead < 2 * PREFETCH_DISTANCE && far < end; far = link_in(far) + tail, far_lead++)
      prefetch_slot(*table_of(search, layer_of(far), shard), far[0] >> 32);
    for (; near_lead < PREFETCH_DISTANCE && near < end; near = link_in(near) + tail, near_lead++)
      prefetch_record(*table_of(search, layer_of(near), shard), near[0] >> 32);
    near_lead--, far_lead--;
    int32_t layer = layer_of(letter);
    Table **table = table_of(search, layer, shard);
    if (!*table && !(*table = allocate(allowance, sizeof **table))) break;
    size_t before = (*table)->count;
    size_t offset =
        find_or_add(allowance, *table, letter + 1, letter[0] >> 32, search->options.keep_links);
    if (offset == NOT_STORED) break;
    *(layer == search->options.layers ? &endings : &states) += (*table)->count - before;
    if (letter[0] & 1 && layer == search->layer) {
      word *edge = extend(allowance, &search->open.edges[shard], 1 + tail);
      if (!edge) break;
      edge[0] = *link_in(letter);
      edge[1] = (uint64_t)shard << OFFSET_BITS | offset;
      if (search->options.keep_cycles) edge[2] = link_in(letter)[1];
    }
  }
  outbox->used = 0;
  __atomic_fetch_add(&search->status.states, states, __ATOMIC_RELAXED);
  __atomic_fetch_add(&search->status.endings, endings, __ATOMIC_RELAXED);
}

static void look_for_cycles(Search *search) {
  Allowance *allowance = &search->status.allowance;
  LayerGraph *graph = &search->finished;
  peel(allowance, graph, false);
  if (!count_edges(graph) || stopped(search)) return;
  search->status.cyclic = true;
  for (int shard = 0; !search->options.keep_cycles && shard < SHARDS; shard++)
    graph->edges[shard].used = 0;
  for (size_t before = 0; before != count_edges(graph) && !stopped(search);) {
    before = count_edges(graph);
    drop_unfair(allowance, graph);
    peel(allowance, graph, false);
  }
  peel(allowance, graph, true);
}

static void expand_shard(Search *search, Worker *worker, int shard) {
  Table *table = *table_of(search, search->layer, shard);
  if (!table) return;
  worker->sink.depth = search->status.depth;
  size_t at = table->expanded;
  for (worker->posted = 0; at < table->level_end && worker->posted < SLICE_WORDS;) {
    const word *record = table->records.at + at;
    worker->sink.source = (uint64_t)shard << OFFSET_BITS | at;
    search->expand(worker->model, record, &worker->sink);
    at += record_length(record) + search->options.keep_links;
    worker->posted++; /* so that a slice of dead ends is short too */
  }
  table->expanded = at;
}

static void file_shard(Search *search, int shard) {
  for (Worker *from = search->workers; from < search->workers + search->options.workers; from++)
    if (from->outbox[shard].used) file_letters(search, shard, &from->outbox[shard]);
}

static bool work_on_a_shard(Search *search, Worker *worker) {
  int64_t ticket = take_ticket(&search->shards);
  if (ticket == NO_TICKET) return false;
  if (!stopped(search)) {
    if (ticket / SHARDS % 2) file_shard(search, ticket % SHARDS);
    else expand_shard(search, worker, ticket % SHARDS);
  }
  hand_in(&search->shards);
  return true;
}

static void work_on_cycles(Search *search) {
  if (take_ticket(&search->peels) == NO_TICKET) return;
  look_for_cycles(search);
  hand_in(&search->peels);
}

static void finish_cycles(Search *search) {
  work_on_cycles(search);
  wait_until_done(&search->peels);
}

static void run_slice(Search *search) {
  for (int phase = 0; phase < 2; phase++) {
    offer(&search->shards, SHARDS);
    while (work_on_a_shard(search, search->workers)) {}
    wait_until_done(&search->shards);
  }
}

EXPORT void search_seed(Search *search, const int32_t *placements, int count, int stride,
                        uint64_t first_number) {
  Worker *worker = search->workers;
  worker->sink.depth = -1;
  for (int i = 0; i < count && !stopped(search); i++) {
    worker->sink.source = SEED + first_number + i;
    search->start(worker->model, placements + (size_t)i * stride, &worker->sink);
  }
  for (int shard = 0; shard < SHARDS && !stopped(search); shard++) file_shard(search, shard);
}

/* The words that wait in this level, after starting the next one if `next_level`. */
static size_t waiting_words(Search *search, bool next_level) {
  size_t waiting = 0;
  for (int shard = 0; shard < SHARDS; shard++) {
    Table *table = *table_of(search, search->layer, shard);
    if (table && next_level) table->level_end = table->records.used;
    if (table) waiting += table->level_end - table->expanded;
  }
  return waiting;
}

static void finish_layer(Search *search) {
  LayerGraph *open = &search->open;
  for (int shard = 0; shard < SHARDS; shard++) {
    Table **table = table_of(search, search->layer, shard);
    open->base[shard + 1] = open->base[shard] + (*table ? (*table)->records.used : 0);
    if (!*table || search->options.keep_links) continue;
    release_table(&search->status.allowance, *table);
    *table = NULL;
  }
  if (count_edges(open)) {
    finish_cycles(search);
    LayerGraph spare = search->finished;
    search->finished = *open;
    *open = spare;
    offer(&search->peels, 1);
  }
  search->layer++;
}

/* A peel that was stopped leaves edges behind, which no later layer may inherit. */
static size_t plan_slice(Search *search) {
  for (; search->layer < search->options.layers && !stopped(search); finish_layer(search)) {
    size_t waiting = waiting_words(search, false);
    if (waiting) return waiting;
    search->status.depth++;
    if ((waiting = waiting_words(search, true))) return waiting;
  }
  return 0;
}

typedef enum { FINISHED, UNFINISHED, NEEDS_ALL_WORKERS, STOPPED } Progress;

/* Runs slices on the calling thread for as long as they are small. */
EXPORT Progress search_advance(Search *search) {
  for (size_t done = 0; done < SERIAL_WORDS && !stopped(search);) {
    size_t waiting = plan_slice(search);
    if (waiting >= PARALLEL_WORDS && search->options.workers > 1) {
      search->helpers_wanted = true;
      return NEEDS_ALL_WORKERS;
    }
    finish_cycles(search);
    if (!waiting) return stopped(search) ? STOPPED : FINISHED;
    run_slice(search);
    done += waiting;
  }
  return stopped(search) ? STOPPED : UNFINISHED;
}

/* After NEEDS_ALL_WORKERS, Python calls this, and `search_help` for any of the other workers. */
EXPORT void search_lead(Search *search, int wanted) {
  for (int slices = 1; !stopped(search); slices++) {
    run_slice(search);
    work_on_cycles(search); /* if no helper has taken that on */
    if ((slices >= wanted && all_done(&search->peels)) || !plan_slice(search)) break;
  }
  __atomic_store_n(&search->helpers_wanted, false, __ATOMIC_RELAXED);
}

EXPORT void search_help(Search *search, int index) {
  while (__atomic_load_n(&search->helpers_wanted, __ATOMIC_RELAXED)) {
    work_on_cycles(search);
    if (!work_on_a_shard(search, &search->workers[index])) sched_yield();
  }
}

EXPORT void search_cancel(Search *search) {
  interrupt(&search->status.allowance.interruption, CANCELLED);
}

EXPORT int64_t search_states(Search *search) {
  return __atomic_load_n(&search->status.states, __ATOMIC_RELAXED);
}

/* These three are for a search that keeps links, which has one layer. */
EXPORT const word *search_record(const Search *search, uint64_t id) {
  return search->tables[id >> OFFSET_BITS]->records.at + (uint32_t)id;
}

EXPORT uint64_t search_link(const Search *search, uint64_t id) {
  const word *record = search_record(search, id);
  return record[record_length(record)];
}

EXPORT const Words *search_cyclic_edges(const Search *search, int shard) {
  return &search->finished.edges[shard];
}

EXPORT void search_free(Search *search) {
  Allowance *allowance = &search->status.allowance;
  for (size_t i = 0; search->tables && i < (search->options.layers + 1u) * SHARDS; i++)
    if (search->tables[i]) release_table(allowance, search->tables[i]);
  for (int shard = 0; shard < SHARDS; shard++) {
    free(search->open.edges[shard].at);
    free(search->finished.edges[shard].at);
    for (int i = 0; search->workers && i < search->options.workers; i++)
      free(search->workers[i].outbox[shard].at);
  }
  free(search->tables);
  free(search->workers);
  free(search);
}

/* Between slices, Python may change to a faster build of the same model. */
EXPORT void search_use(Search *search, Start *start, Expand *expand) {
  search->start = start;
  search->expand = expand;
}

EXPORT Search *search_new(const Options *options, int64_t bytes, void *const *models) {
  Search *search = calloc(1, sizeof *search);
  if (!search) return NULL;
  search->status = (Status){.allowance = {bytes, RUNNING}, .depth = -1};
  search->options = *options;
  search->open.edge_words = search->finished.edge_words = 2 + options->keep_cycles;
  Allowance *allowance = &search->status.allowance;
  search->workers = allocate(allowance, options->workers * sizeof(Worker));
  search->tables = allocate(allowance, (options->layers + 1u) * SHARDS * sizeof(Table *));
  if (!search->workers || !search->tables) {
    search_free(search);
    return NULL;
  }
  for (int i = 0; i < options->workers; i++)
    search->workers[i] = (Worker){.sink = {.emit = post, .interruption = &allowance->interruption},
                                  .search = search,
                                  .model = models[i]};
  return search;
}
