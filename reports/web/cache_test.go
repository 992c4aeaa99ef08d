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

// A worker counts how often its work is begun. The work takes a while, and weighs 1.
type worker struct {
	takes time.Duration
	fails error

	mu    sync.Mutex
	begun int
}

func (w *worker) work(ctx context.Context) (int, int, error) {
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

func (w *worker) ask(t *testing.T, c *cache[int], key string, patience time.Duration) (int, error) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	return c.get(ctx, key, w.work)
}

func TestWorkGoesOnForWhoeverComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, w := newCache[int](t.Context(), 1, 10), &worker{takes: time.Hour}
		for {
			n, err := w.ask(t, c, "key", time.Second)
			work, working := errors.AsType[stillWorking](err)
			if !working {
				if n != 1 || err != nil {
					t.Errorf("it was begun %d times, and gave %v", n, err)
				}
				return
			}
			time.Sleep(work.pause())
		}
	})
}

func TestNeglectedWorkIsStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, w := newCache[int](t.Context(), 1, 10), &worker{takes: time.Hour}
		if _, err := w.ask(t, c, "left", time.Second); err == nil {
			t.Fatal("it did not give up")
		}
		// There is one slot, which the first work would hold for an hour.
		if n, err := w.ask(t, c, "next", time.Hour+2*neglect); n != 2 || err != nil || c.ready([]string{"left", "next"}) != 1 {
			t.Errorf("got %d, %v", n, err)
		}
	})
}

func TestTheLeastRecentlyUsedAnswerGoes(t *testing.T) {
	c, w := newCache[int](t.Context(), 1, 2), &worker{}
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
	c, w := newCache[int](t.Context(), 1, 2), &worker{fails: errors.New("the database is away")}
	if _, err := w.ask(t, c, "key", time.Minute); !errors.Is(err, w.fails) {
		t.Fatalf("got %v", err)
	}
	_, err := c.get(t.Context(), "key", func(context.Context) (int, int, error) { panic("a slip") })
	if err == nil || !strings.Contains(err.Error(), "a slip") {
		t.Fatalf("a panic gave %v", err)
	}
	if n, err := new(worker).ask(t, c, "key", time.Minute); n != 1 || err != nil {
		t.Errorf("afterwards got %d, %v", n, err)
	}
}
