package web

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"
)

// stillWorking is the error for a caller whose context ends before the answer is ready.
type stillWorking struct {
	since       time.Time
	done, total int // days, if the work goes by them
}

func (stillWorking) Error() string { return "still working" }

// pause is how long to wait before asking again. Long work is asked after less often, but never left to be thought neglected.
func (s stillWorking) pause() time.Duration {
	return min(max(time.Since(s.since)/4, time.Second), neglect/3)
}

// neglect is how long work goes on with nobody waiting for it.
const neglect = time.Minute

// fleeting is the weight of an answer that goes to those waiting for it, and is not kept.
const fleeting = -1

// A cache works out each answer once, in the background, so that a caller can
// give up waiting and come back for it. It keeps the answers that were last used.
type cache[T any] struct {
	life    context.Context
	slots   chan struct{} // bounds the work done at once
	budget  int           // for the weights of the answers kept
	neglect time.Duration

	mu      sync.Mutex
	entries map[string]*entry[T]
	kept    []string // keys, the least recently used first
	weight  int
}

type entry[T any] struct {
	done    chan struct{}
	cancel  context.CancelFunc
	waiting int
	began   time.Time
	left    time.Time // when the last caller gave up

	value  T
	weight int
	err    error
}

func newCache[T any](life context.Context, atOnce, budget int) *cache[T] {
	return &cache[T]{life: life, slots: make(chan struct{}, atOnce), budget: budget, neglect: neglect, entries: make(map[string]*entry[T])}
}

// keyOf joins the parts of a key so that no two lists give the same.
func keyOf(parts ...string) string {
	var key []byte
	for _, part := range parts {
		key = strconv.AppendQuote(key, part)
	}
	return string(key)
}

// get returns the answer for a key.
func (c *cache[T]) get(ctx context.Context, key string, work func(context.Context) (value T, weight int, err error)) (T, error) {
	e := c.join(key, work)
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

// ready counts the keys whose answers are there.
func (c *cache[T]) ready(keys []string) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range keys {
		if e := c.entries[key]; e != nil && e.lasting() {
			n++
		}
	}
	return n
}

func (e *entry[T]) finished() bool {
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}

func (e *entry[T]) lasting() bool { return e.finished() && e.err == nil && e.weight != fleeting }

func (c *cache[T]) join(key string, work func(context.Context) (T, int, error)) *entry[T] {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[key]
	if e == nil {
		ctx, cancel := context.WithCancel(c.life)
		e = &entry[T]{done: make(chan struct{}), cancel: cancel, began: time.Now()}
		c.entries[key] = e
		go c.fill(ctx, key, e, work)
	} else if i := slices.Index(c.kept, key); i >= 0 {
		c.kept = append(slices.Delete(c.kept, i, i+1), key)
	}
	e.waiting++
	return e
}

// leave forgets a failure or a fleeting answer once it has been seen, and work that nobody comes back for.
func (c *cache[T]) leave(key string, e *entry[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.waiting--
	if e.finished() {
		c.drop(key, e)
		return
	}
	e.left = time.Now()
	time.AfterFunc(c.neglect, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if e.waiting == 0 && time.Since(e.left) >= c.neglect && !e.lasting() {
			e.cancel()
			c.drop(key, e)
		}
	})
}

func (c *cache[T]) drop(key string, e *entry[T]) {
	if c.entries[key] == e && !e.lasting() {
		delete(c.entries, key)
	}
}

func (c *cache[T]) fill(ctx context.Context, key string, e *entry[T], work func(context.Context) (T, int, error)) {
	defer e.cancel()
	defer c.finish(key, e)
	defer contain(&e.err)
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
		e.value, e.weight, e.err = work(ctx)
	case <-ctx.Done():
		e.err = ctx.Err()
	}
}

func (c *cache[T]) finish(key string, e *entry[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(e.done)
	if c.entries[key] != e || !e.lasting() {
		return
	}
	c.kept, c.weight = append(c.kept, key), c.weight+e.weight
	for c.weight > c.budget && len(c.kept) > 1 {
		c.weight -= c.entries[c.kept[0]].weight
		delete(c.entries, c.kept[0])
		c.kept = c.kept[1:]
	}
}
