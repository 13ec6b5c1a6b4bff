/* Shares a round of numbered tasks among a leader and whichever helpers turn up.
 *
 * Waiting threads spin, since a round takes less time than a sleeping core can take to wake. */
#pragma once
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

/* Tickets run on from round to round, so that a late helper cannot take a task twice. */
typedef struct {
  int64_t offered, taken, done;
} Tickets;

enum { NO_TICKET = -1 };

/* What the leader wrote before this is seen by whoever takes one of the tickets. */
static inline void offer(Tickets *tickets, int count) {
  __atomic_fetch_add(&tickets->offered, count, __ATOMIC_RELEASE);
}

static inline int64_t take_ticket(Tickets *tickets) {
  int64_t ticket = __atomic_load_n(&tickets->taken, __ATOMIC_RELAXED);
  while (ticket < __atomic_load_n(&tickets->offered, __ATOMIC_ACQUIRE))
    if (__atomic_compare_exchange_n(&tickets->taken, &ticket, ticket + 1, false, __ATOMIC_RELAXED,
                                    __ATOMIC_RELAXED))
      return ticket;
  return NO_TICKET;
}

static inline void hand_in(Tickets *tickets) {
  __atomic_fetch_add(&tickets->done, 1, __ATOMIC_RELEASE);
}

static inline bool all_done(Tickets *tickets) {
  return __atomic_load_n(&tickets->done, __ATOMIC_ACQUIRE) ==
         __atomic_load_n(&tickets->offered, __ATOMIC_RELAXED);
}

static inline void wait_until_done(Tickets *tickets) {
  while (!all_done(tickets)) sched_yield();
}
