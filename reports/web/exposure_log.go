package web

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/ledger"
)

// An exposureLog warns the operator, once, of each rival's load that the holder of a token can work out.
type exposureLog struct {
	byRun  *cache[exposures]
	checks *cache[struct{}] // one for each size of the ledger and set of participants with tokens
	warned sync.Map         // of exposure
}

func newExposureLog(lifetime context.Context) *exposureLog {
	return &exposureLog{byRun: newCache[exposures](lifetime, 1, 1<<20), checks: newCache[struct{}](lifetime, 1, 0)}
}

// warnOfExposures checks every participant's token against every run. It costs little unless there is a new run.
// If ctx ends first, the check goes on in the background.
func (c *console) warnOfExposures(ctx context.Context, books *ledger.Books) {
	participants := c.participantsWithTokens()
	if len(participants) == 0 {
		return
	}
	key := cacheKey(append(participants, strconv.FormatInt(books.Size(), 10))...)
	_, _ = c.exposures.checks.get(ctx, key, func(ctx context.Context) (struct{}, int, error) {
		for _, run := range slices.Backward(books.Runs(ledger.Period{})) {
			err := c.warnOfRun(ctx, books, run, participants)
			if ctx.Err() != nil {
				return struct{}{}, 0, ctx.Err()
			}
			if err != nil {
				c.log.Printf("could not check whether %s shows one firm's load to another: %v", run, err)
			}
		}
		return struct{}{}, 1, nil
	})
}

func (c *console) warnOfRun(ctx context.Context, books *ledger.Books, run ledger.Run, participants []string) error {
	key := strconv.FormatInt(run.Number, 10)
	found, err := c.exposures.byRun.get(ctx, key, func(ctx context.Context) (exposures, int, error) {
		found, err := exposuresOfRun(ctx, books, run)
		return found, 1 + len(found), err
	})
	for _, participant := range participants {
		warnings := found.warnings(participant)
		for _, rival := range slices.Sorted(maps.Keys(warnings)) {
			_, warned := c.exposures.warned.LoadOrStore(exposure{participant, rival}, true)
			if !warned {
				c.log.Print(warnings[rival])
			}
		}
	}
	return err
}

func (c *console) participantsWithTokens() []string {
	if c.auth.tokens == "" {
		return nil
	}
	tokens, _ := c.auth.tokens.InForce() // a file that cannot be read lets nobody in
	var participants []string
	for _, t := range tokens {
		if t.Role == token.Participant {
			participants = append(participants, t.Participant)
		}
	}
	slices.Sort(participants)
	return slices.Compact(participants)
}
