package web

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A countedWork is a slow computation of weight 1, whose value is the number of times that it has been started.
type countedWork struct {
	takes time.Duration
	fails error

	mu    sync.Mutex
	begun int
}

func (w *countedWork) work(ctx context.Context) (int, int, error) {
	w.mu.Lock()
	w.begun++
	n := w.begun
	w.mu.Unlock()
	select {
	case <-time.After(w.takes):
		return n, 1, w.fails
	case <-ctx.Done():
		return 0, 0, ctx.Err()
	}
}

func (w *countedWork) ask(t *testing.T, c *cache[int], key string, waitLimit time.Duration) (int, error) {
	ctx, cancel := context.WithTimeout(t.Context(), waitLimit)
	defer cancel()
	return c.get(ctx, key, w.work)
}

func TestWorkGoesOnForWhoeverComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache[int](t.Context(), 1, 10)
		w := &countedWork{takes: time.Hour}
		for {
			n, err := w.ask(t, c, "key", time.Second)
			work, working := errors.AsType[stillWorking](err)
			if !working {
				if n != 1 || err != nil {
					t.Errorf("it was begun %d times, and gave %v", n, err)
				}
				return
			}
			time.Sleep(work.retryAfter())
		}
	})
}

func TestWorkThatNobodyWaitsForIsCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache[int](t.Context(), 1, 10)
		w := &countedWork{takes: time.Hour}
		if _, err := w.ask(t, c, "left", time.Second); err == nil {
			t.Fatal("it did not give up")
		}
		// There is one slot, which the first work would hold for an hour.
		n, err := w.ask(t, c, "next", time.Hour+2*idleTimeout)
		if n != 2 || err != nil || c.countReady([]string{"left", "next"}) != 1 {
			t.Errorf("got %d, %v", n, err)
		}
	})
}

func TestTheLeastRecentlyUsedValueIsEvicted(t *testing.T) {
	c := newCache[int](t.Context(), 1, 2)
	w := &countedWork{}
	for i, step := range []struct {
		key  string
		want int
	}{{"a", 1}, {"b", 2}, {"a", 1}, {"c", 3}, {"a", 1}, {"b", 4}} {
		if n, err := w.ask(t, c, step.key, time.Minute); n != step.want || err != nil {
			t.Fatalf("step %d: got %d, %v", i, n, err)
		}
	}
}

func TestAFailureIsNotKept(t *testing.T) {
	c := newCache[int](t.Context(), 1, 2)
	w := &countedWork{fails: errors.New("the database is away")}
	if _, err := w.ask(t, c, "key", time.Minute); !errors.Is(err, w.fails) {
		t.Fatalf("got %v", err)
	}
	_, err := c.get(t.Context(), "key", func(context.Context) (int, int, error) { panic("a slip") })
	if err == nil || !strings.Contains(err.Error(), "a slip") {
		t.Fatalf("a panic gave %v", err)
	}
	if n, err := new(countedWork).ask(t, c, "key", time.Minute); n != 1 || err != nil {
		t.Errorf("afterwards got %d, %v", n, err)
	}
}
