/* Decoupled search. A state is a centre, which is all the hosts, and a set for each undocked robot.
 *
 * It takes the centres in layers, by the number of robots that have docked plus the number that
 * have crashed. The groups of a layer do not depend on each other, so threads share them. */
#include "groups.h"

static void add_entry(Star *star, Entry entry) {
  StarSearch *search = star->search;
  const Group *from = &search->last_layer.at[entry.group];
  const Branch *exit = &from->exits[entry.first];
  const Transition *step = &search->transitions.at[exit->transition];
  word *key = centre_after(star, from->words + exit->next, step);
  size_t length = record_length(key);
  for (size_t i = 1; i < length; i++) key[i] = high_of(key[i]);
  key[length] = search->layer.used;
  size_t number = *after(&search->group_keys, intern(star, &search->group_keys, key, 1));
  if (number == search->layer.used)
    PUSH(star, search->layer, {.leaves = from->leaves - (step->next_host != GONE), .entry = NONE});
  entry.next = search->layer.at[number].entry;
  search->layer.at[number].entry = PUSH(star, search->entries, entry);
}

static void empty_layer(Allowance *allowance, Layer *layer) {
  for (size_t i = 0; i < layer->used; i++)
    release(allowance, layer->at[i].words, layer->at[i].bytes);
  layer->used = 0;
}

static void form_layer(Star *star) {
  StarSearch *search = star->search;
  Layer done = search->layer;
  empty_layer(star->allowance, &search->last_layer);
  search->layer = search->last_layer, search->last_layer = done;
  search->entries.used = search->taken = search->searching = 0;
  empty_table(star, &search->group_keys);
  if (!done.used) PUSH(star, search->layer, {.leaves = star->question.k, .entry = NONE});
  for (size_t g = 0; g < done.used; g++)
    for (int32_t i = 0, first = 0; i < done.at[g].nodes; first = done.at[g].ends[i++]) {
      add_entry(star, (Entry){g, first, done.at[g].ends[i], NONE});
      stop_if_interrupted(star);
    }
}

/* A host that cannot come back to a state that it was in changes only so often. */
static bool hosts_may_change_for_ever(Star *star) {
  LayerGraph *graph = &star->search->host_changes;
  graph->edge_words = 2;
  graph->base[SHARDS] = star->search->parts.used;
  trim(star->allowance, graph, false);
  stop_if_interrupted(star);
  return count_edges(graph);
}

/* If not, later groups do not count: one thread would not have begun them. */
static bool layer_is_done(StarSearch *search) {
  bool is_done = true;
  for (size_t g = 0; g < search->layer.used; g++) {
    if (!is_done)
      __atomic_fetch_add(&search->surplus, search->layer.at[g].states, __ATOMIC_RELAXED);
    is_done &= search->layer.at[g].is_done;
  }
  return is_done;
}

static void equip(Star *star) {
  if (star->scratch) return;
  size_t n = star->question.n;
  star->scratch = allocate(star->allowance, SCRATCH_WORDS * sizeof(word));
  star->host_on = allocate(star->allowance, (2 * n + star->question.k) * sizeof(int32_t));
  if (!star->scratch || !star->host_on) stop(star);
  star->exits_at = star->host_on + n, star->before = star->exits_at + n;
  for (size_t node = 0; node < n; node++) star->host_on[node] = NONE;
}

EXPORT int star_next_layer(StarSearch *search) {
  Star *star = search->stars;
  if (setjmp(star->exit)) return 0;
  if (!layer_is_done(search)) return 0;
  stop_if_interrupted(star);
  equip(star);
  form_layer(star);
  if (search->layer.used) return search->layer.used;
  if (star->question.watch_goals && hosts_may_change_for_ever(star))
    search->report.obstacle = ENDLESS;
  search->report.progress = FINISHED;
  return 0;
}

static bool take_group(Star *star) {
  star->group = __atomic_fetch_add(&star->search->taken, 1, __ATOMIC_RELAXED);
  star->expanded_before = star->expanded, star->left_when_weighed = NONE;
  return (size_t)star->group < star->search->layer.used;
}

static void count_group(Star *star) {
  if (star->group != NONE)
    star->search->layer.at[star->group].states = star->expanded - star->expanded_before;
}

#define FREE(at, room, used) free(at), (at) = NULL, (room) = (used) = 0

static void release_blocks(Star *star) {
  charge(star->allowance, -bytes_held(star));
  EACH_BLOCK(FREE, star);
}

/* Whether a thread that needs these bytes leaves the layer to others. The last one never does. */
static bool withdraws(Star *star, int64_t bytes) {
  if (!is_over_share(star, bytes)) return false;
  lock(star);
  bool has_others = star->search->searching > 1;
  star->search->searching -= has_others;
  unlock(star);
  return has_others;
}

static void search_groups(Star *star) {
  StarSearch *search = star->search;
  lock(star);
  search->searching++;
  size_t copies = search->parts.used * sizeof(Part) + search->transitions.used * sizeof(Transition);
  unlock(star);
  if (withdraws(star, copies)) return;
  equip(star);
  lock(star), catch_up(star), unlock(star);
  while (take_group(star)) {
    search_group(star, &search->layer.at[star->group]);
    count_group(star);
    __atomic_store_n(&search->layer.at[star->group].is_done, true, __ATOMIC_RELEASE);
    if (withdraws(star, bytes_held(star))) return;
  }
}

EXPORT void star_search_groups(StarSearch *search, int thread) {
  Star *star = &search->stars[thread];
  star->group = NONE, star->done_before = 0;
  if (setjmp(star->exit)) return count_group(star);
  search_groups(star);
  if (is_over_share(star, bytes_held(star))) release_blocks(star);
}

EXPORT void star_cancel(StarSearch *search) {
  interrupt(&search->report.allowance.interruption, CANCELLED);
}

EXPORT int64_t star_states(const StarSearch *search) {
  int64_t states = -__atomic_load_n(&search->surplus, __ATOMIC_RELAXED);
  for (int i = 0; i < search->threads; i++)
    states += __atomic_load_n(&search->stars[i].expanded, __ATOMIC_RELAXED);
  return states;
}

EXPORT Report *star_report(StarSearch *search) { return &search->report; }
EXPORT const Branch *star_branches(const StarSearch *search) { return search->branches.at; }
EXPORT int star_transition_count(const StarSearch *search) { return search->transitions.used; }

EXPORT const Transition *star_transitions(const StarSearch *search) {
  return search->transitions.at;
}

EXPORT void star_free(StarSearch *search) {
  for (Star *star = search->stars; star < search->stars + search->threads; star++)
    release_blocks(star), free(star->host_on), free(star->scratch);
  empty_layer(&search->report.allowance, &search->layer);
  empty_layer(&search->report.allowance, &search->last_layer);
  BLOCKS_OF(FREE, search->part_records), BLOCKS_OF(FREE, search->meetings);
  BLOCKS_OF(FREE, search->group_keys);
  free(search->parts.at), free(search->transitions.at), free(search->branches.at);
  free(search->host_changes.edges->at), free(search->layer.at), free(search->last_layer.at);
  free(search->entries.at), free(search->stars), free(search);
}

EXPORT StarSearch *star_new(const Question *question, int threads, int64_t bytes, Worker *w,
                            Place *place, Meet *meet) {
  assert(question->k < MOST_WORDS);
  StarSearch *search = calloc(1, sizeof *search);
  Star *stars = calloc(threads, sizeof *stars);
  if (!search || !stars) return free(search), free(stars), NULL;
  search->report = (Report){.allowance = {bytes, RUNNING}, .progress = STOPPED};
  search->worker = w, search->place = place, search->meet = meet;
  search->stars = stars, search->threads = threads;
  for (Star *star = stars; star < stars + threads; star++) {
    star->search = search, star->question = *question, star->allowance = &search->report.allowance;
    star->listener =
        (Listener){{.interruption = &star->allowance->interruption}, number_part, hear};
  }
  return search;
}
