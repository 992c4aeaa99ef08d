package web

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"
)

const (
	// idleTimeout is how long a computation goes on with nobody waiting for it.
	idleTimeout = time.Minute

	// noStore is the weight of a value that goes to the callers waiting for it, and is not stored.
	noStore = -1
)

// stillWorking is the error for a caller whose context ends before its value is ready.
type stillWorking struct {
	since       time.Time
	done, total int // days, if the work is done day by day
}

func (stillWorking) Error() string { return "still working" }

// retryAfter is how long to wait before asking again. It grows with the time
// already spent, but stays well within idleTimeout, so that the work is not cancelled.
func (s stillWorking) retryAfter() time.Duration {
	return min(max(time.Since(s.since)/4, time.Second), idleTimeout/3)
}

// A computeFunc computes a cache's value, and says how much of the cache's budget it takes.
type computeFunc[T any] func(context.Context) (value T, weight int, err error)

// A cache computes each value once, in the background, so that a caller can stop waiting and come back for it.
// When it is over its budget it evicts the least recently used values, but never the latest. Errors are not stored.
type cache[T any] struct {
	lifetime context.Context
	slots    chan struct{} // a semaphore for computations
	budget   int           // for the total weight of the stored values

	mu      sync.Mutex
	entries map[string]*cacheEntry[T] // stored, or being computed
	lru     []string                  // the keys of the stored values, the least recently used first
	weight  int
}

type cacheEntry[T any] struct {
	done       chan struct{}
	cancel     context.CancelFunc
	began      time.Time
	waiting    int       // callers
	lastWaited time.Time // when a caller last stopped waiting

	// These are set before done is closed.
	value  T
	weight int
	err    error
}

func (e *cacheEntry[T]) finished() bool {
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}

func (e *cacheEntry[T]) stored() bool { return e.finished() && e.err == nil && e.weight != noStore }

func newCache[T any](lifetime context.Context, concurrency, budget int) *cache[T] {
	return &cache[T]{
		lifetime: lifetime,
		slots:    make(chan struct{}, concurrency),
		budget:   budget,
		entries:  make(map[string]*cacheEntry[T]),
	}
}

// cacheKey joins the parts of a key. It quotes each, so that different lists give different keys.
func cacheKey(parts ...string) string {
	var key []byte
	for _, part := range parts {
		key = strconv.AppendQuote(key, part)
	}
	return string(key)
}

// get returns the value of a key, or stillWorking if ctx ends first.
func (c *cache[T]) get(ctx context.Context, key string, compute computeFunc[T]) (T, error) {
	e := c.join(key, compute)
	defer c.leave(key, e)
	select {
	case <-e.done:
	case <-ctx.Done():
	}
	if !e.finished() {
		var none T
		return none, stillWorking{since: e.began}
	}
	return e.value, e.err
}

// countReady counts the keys whose values are stored.
func (c *cache[T]) countReady(keys []string) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range keys {
		if e := c.entries[key]; e != nil && e.stored() {
			n++
		}
	}
	return n
}

// join counts a caller as waiting for a key, and starts the computation if there is none.
func (c *cache[T]) join(key string, compute computeFunc[T]) *cacheEntry[T] {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[key]
	if e == nil {
		ctx, cancel := context.WithCancel(c.lifetime)
		e = &cacheEntry[T]{done: make(chan struct{}), cancel: cancel, began: time.Now()}
		c.entries[key] = e
		go c.run(ctx, key, e, compute)
	} else if i := slices.Index(c.lru, key); i >= 0 {
		c.lru = append(slices.Delete(c.lru, i, i+1), key)
	}
	e.waiting++
	return e
}

// leave undoes join. An error or a noStore value is dropped once a caller has seen it,
// and a computation is cancelled if nobody comes back for it within idleTimeout.
func (c *cache[T]) leave(key string, e *cacheEntry[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.waiting--
	if e.finished() {
		c.dropUnlessStored(key, e)
		return
	}
	e.lastWaited = time.Now()
	time.AfterFunc(idleTimeout, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if e.waiting == 0 && time.Since(e.lastWaited) >= idleTimeout && !e.stored() {
			e.cancel()
			c.dropUnlessStored(key, e)
		}
	})
}

func (c *cache[T]) dropUnlessStored(key string, e *cacheEntry[T]) {
	if c.entries[key] == e && !e.stored() {
		delete(c.entries, key)
	}
}

// run computes an entry's value, once a slot is free.
func (c *cache[T]) run(ctx context.Context, key string, e *cacheEntry[T], compute computeFunc[T]) {
	defer e.cancel()
	defer c.finish(key, e)
	defer recoverAsError(&e.err)
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
		e.value, e.weight, e.err = compute(ctx)
	case <-ctx.Done():
		e.err = ctx.Err()
	}
}

// finish wakes an entry's callers, stores its value, and evicts others to make room.
func (c *cache[T]) finish(key string, e *cacheEntry[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(e.done)
	if c.entries[key] != e || !e.stored() {
		return
	}
	c.lru = append(c.lru, key)
	c.weight += e.weight
	for c.weight > c.budget && len(c.lru) > 1 {
		oldest := c.lru[0]
		c.lru = c.lru[1:]
		c.weight -= c.entries[oldest].weight
		delete(c.entries, oldest)
	}
}
