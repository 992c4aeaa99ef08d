// Package waiting lets a slow step, however deep in the call stack, tell the user what it is waiting for.
// A command puts a listener in its context with [WithListener], and the step finds it with [Listener].
package waiting

import (
	"context"
	"time"
)

// Patience is how long a step may wait before it tells the user.
const Patience = 2 * time.Second

type key struct{}

// WithListener returns a context whose steps tell listen of their waits.
func WithListener(ctx context.Context, listen func(text string)) context.Context {
	return context.WithValue(ctx, key{}, listen)
}

// Listener returns a context's listener, or one that does nothing.
func Listener(ctx context.Context) func(text string) {
	if listen, ok := ctx.Value(key{}).(func(string)); ok {
		return listen
	}
	return func(string) {}
}

// ForAnswer starts a timer that tells listen that a database has not answered, unless stop is called first.
// It waits twice the usual Patience, since the cause may be only a slow disk or network.
func ForAnswer(listen func(text string), database string) (stop func() bool) {
	say := func() { listen("waiting for " + database + ", which is slow to answer or held by another user") }
	return time.AfterFunc(2*Patience, say).Stop
}
