package waiting

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAContextCarriesItsListener(t *testing.T) {
	var heard []string
	ctx := WithListener(t.Context(), func(text string) { heard = append(heard, text) })
	Listener(ctx)("a lock")
	Listener(t.Context())("nobody listens to this")
	if !slices.Equal(heard, []string{"a lock"}) {
		t.Errorf("the listener heard %q", heard)
	}
}

func TestOnlyALateAnswerIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // on a simulated clock
		heard := make(chan string, 2)
		listen := func(text string) { heard <- text }
		stopPrompt := ForAnswer(listen, "prompt.db")
		ForAnswer(listen, "late.db")

		time.Sleep(2*Patience - time.Millisecond)
		stopPrompt()
		time.Sleep(time.Hour)

		if len(heard) != 1 {
			t.Fatalf("%d waits were reported, want 1", len(heard))
		}
		if text := <-heard; !strings.Contains(text, "waiting for late.db") {
			t.Errorf("the listener heard %q", text)
		}
	})
}
