package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// An InfeasibleError says why an interval has no solution. Package clearing hands it on as a type of its own.
type InfeasibleError struct {
	Interval market.Interval

	// ShortMW is the least total by which firm quantities and limits would have to give way.
	ShortMW decimal.Decimal

	// Limits describes, one to a string, the things that cannot all hold.
	Limits []string

	// ListsFirmDemand tells that self-scheduled demand is among them.
	ListsFirmDemand bool
}

func (e *InfeasibleError) Error() string {
	limits := strings.Join(e.Limits, "\n  ")
	return fmt.Sprintf("%s is infeasible, %s MW short. These cannot all hold:\n  %s", e.Interval, e.ShortMW, limits)
}

// An UnsolvedError says that no solution was found for an interval whose problem
// is not linear. Unlike an [InfeasibleError], it does not prove that there is none.
type UnsolvedError struct {
	Interval market.Interval

	// Violations describes what did not hold where the search ended, worst first.
	Violations []string

	// Cause is a clause that says why it ended.
	Cause string
}

func (e *UnsolvedError) Error() string {
	text := fmt.Sprintf("%s did not converge: %s.", e.Interval, e.Cause)
	if len(e.Violations) > 0 {
		text += " The worst violations:\n  " + strings.Join(e.Violations, "\n  ")
	}
	return text
}

// IsNoSolution reports whether err says no more than that one interval is infeasible or unsolved.
func IsNoSolution(err error) bool {
	_, unsolved := errors.AsType[*UnsolvedError](err)
	_, infeasible := errors.AsType[*InfeasibleError](err)
	return unsolved || infeasible || errors.Is(err, simplex.ErrInfeasible)
}

const (
	listedConflicts = 20 // in one error
	listedNames     = 5  // in one conflict
)

// Conflicts collects the things that cannot all hold in an interval. The zero value is empty.
type Conflicts struct{ list []*conflict }

// A conflict is one line of an InfeasibleError: a limit, or the limits of one kind of several resources.
type conflict struct {
	what         string // if there are resources, it has %s for their names
	resources    []string
	mw           float64 // the size of the limits; NaN if they have none
	shortMW      float64 // by which they would have to give way
	isFirmDemand bool
}

// Add lists one limit, with its size (NaN if it has none) and the MW by which it would have to give way.
func (cs *Conflicts) Add(what string, mw, shortMW float64) {
	cs.list = append(cs.list, &conflict{what: what, mw: mw, shortMW: shortMW})
}

// addFor lists a resource's limit, on the same line as other resources' that have the same what. It returns that line.
func (cs *Conflicts) addFor(what, resource string, mw, shortMW float64) *conflict {
	at := slices.IndexFunc(cs.list, func(c *conflict) bool { return c.what == what })
	if at < 0 {
		at = len(cs.list)
		cs.list = append(cs.list, &conflict{what: what})
	}
	c := cs.list[at]
	if len(c.resources) == 0 || c.resources[len(c.resources)-1] != resource {
		c.resources = append(c.resources, resource)
	}
	c.mw += mw
	c.shortMW += shortMW
	return c
}

// IsEmpty reports whether nothing has been listed.
func (cs *Conflicts) IsEmpty() bool { return len(cs.list) == 0 }

// Report returns the error for an interval that has these conflicts.
func (cs *Conflicts) Report(iv market.Interval) *InfeasibleError {
	// What falls short comes first, so that cutting a long list never loses it.
	isShort := func(c *conflict) int { return int(min(1, c.shortMW/noticeable)) }
	slices.SortStableFunc(cs.list, func(a, b *conflict) int { return isShort(b) - isShort(a) })

	e := &InfeasibleError{Interval: iv}
	for _, c := range cs.list[:min(len(cs.list), listedConflicts)] {
		e.Limits = append(e.Limits, c.String())
		e.ListsFirmDemand = e.ListsFirmDemand || c.isFirmDemand
	}
	if more := len(cs.list) - listedConflicts; more > 0 {
		e.Limits = append(e.Limits, fmt.Sprintf("and %d more", more))
	}
	shortMW := 0.0
	for _, c := range cs.list {
		shortMW += c.shortMW
	}
	e.ShortMW = number.Publish(max(shortMW, leastPublishedMW))
	return e
}

func (c *conflict) String() string {
	text := c.what
	if len(c.resources) > 0 {
		names := strings.Join(c.resources[:min(len(c.resources), listedNames)], ", ")
		if more := len(c.resources) - listedNames; more > 0 {
			names += fmt.Sprintf(" and %d more", more)
		}
		text = fmt.Sprintf(c.what, names)
	}
	if !math.IsNaN(c.mw) {
		text += fmt.Sprintf(" (%s MW)", number.Publish(c.mw))
	}
	if short := number.Publish(c.shortMW); short.IsPositive() {
		text += fmt.Sprintf(": %s MW short", short)
	}
	return text
}
