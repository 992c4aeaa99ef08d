package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
)

// A postedAdjustment stands in its day's last version.
type postedAdjustment struct {
	market.Adjustment
	origin *dayVersion // the version that first had it
}

// postedAdjustments returns the adjustments of a version's own day.
func postedAdjustments(ctx context.Context, q querier, last *dayVersion) ([]postedAdjustment, error) {
	var posted []postedAdjustment
	var m *market.Market
	var digest string
	for v := last; v != nil && v.digests[adjustmentsInput] != ""; v = v.previous {
		if v.digests[adjustmentsInput] != digest {
			var err error
			m, err = readMarket(ctx, q, v.runKey, settingsInput, adjustmentsInput)
			if err != nil {
				return nil, err
			}
			digest = v.digests[adjustmentsInput]
		}
		for _, a := range m.Adjustments {
			if v == last && string(a.Day) == v.Period {
				posted = append(posted, postedAdjustment{a, v})
			}
		}
		listed := referencesOf(m.Adjustments)
		for i, a := range posted {
			if a.origin.previous == v && listed[a.Reference] {
				posted[i].origin = v
			}
		}
	}
	return posted, nil
}

// standingOn returns the adjustments that stand on a day.
func standingOn(ctx context.Context, q querier, day market.Day) ([]postedAdjustment, error) {
	versions, err := readVersions(ctx, q, Period{day, day}, latest)
	if err != nil || len(versions) == 0 {
		return nil, err
	}
	return postedAdjustments(ctx, q, versions[len(versions)-1])
}

func referencesOf(adjustments []market.Adjustment) map[string]bool {
	references := make(map[string]bool)
	for _, a := range adjustments {
		references[a.Reference] = true
	}
	return references
}

// withStanding returns the day with those of its posted adjustments that the data leaves out and that are to stay.
// Adjustments come from the day's own folder and from others, so an absent row is
// taken for a deleted one only if the data is where that row came from.
func (day *Day) withStanding(ctx context.Context, q querier, h *history) (*Day, error) {
	posted, err := standingOn(ctx, q, day.date())
	if err != nil {
		return nil, err
	}
	listed := referencesOf(day.adjustments)
	sources := make(map[*dayVersion]bool) // the versions that brought the rows which the data has
	for _, a := range posted {
		if listed[a.Reference] {
			sources[a.origin] = true
		}
	}
	var kept, deleted, doubtful []market.Adjustment
	for _, a := range posted {
		switch {
		case listed[a.Reference]:
		case a.Amount.IsZero(), day.lacks[adjustmentsInput]:
			kept = append(kept, a.Adjustment)
		case sources[a.origin], !a.origin.onlyAdjusts():
			deleted = append(deleted, a.Adjustment)
		case !a.origin.traded:
			kept = append(kept, a.Adjustment)
		default:
			doubtful = append(doubtful, a.Adjustment)
		}
	}
	// A reason given for another correction says nothing of these.
	changesMore := !sameTrading(day.draft.digests(), h.digests()) || !day.onlyOmits(posted)
	if len(doubtful) > 0 && changesMore {
		return nil, refuse("%s: this data's adjustments lack %s, posted apart from the day's trading. "+
			"Add each row to keep it, or give it the amount 0 to take it back",
			day.date(), day.draft.market.describe(doubtful))
	}
	if names := day.draft.market.describe(slices.Concat(deleted, doubtful)); names != "" {
		h.absent = append(h.absent, names)
	}
	if names := day.draft.market.describe(kept); names != "" && day.trades() {
		h.notices = append(h.notices, stillStanding(names))
	}
	if len(kept) == 0 {
		return day, nil
	}
	m, err := day.draft.inputMarket()
	if err != nil {
		return nil, err
	}
	m.Adjustments = merged(m.Adjustments, kept)
	return Settle(m, day.date())
}

// voidedApart warns of a day's adjustments that settling it afresh from its trading data may not bring back.
func voidedApart(ctx context.Context, q querier, m marketRow, day market.Day) ([]string, error) {
	posted, err := standingOn(ctx, q, day)
	var apart []market.Adjustment
	for _, a := range posted {
		if a.origin.onlyAdjusts() {
			apart = append(apart, a.Adjustment)
		}
	}
	names := m.describe(apart)
	if names == "" {
		return nil, err
	}
	return []string{fmt.Sprintf("the void also takes back %s, posted apart from the day's trading", names)}, nil
}

// onlyOmits reports whether each of the day's adjustments is posted already, with its amount.
func (day *Day) onlyOmits(posted []postedAdjustment) bool {
	for _, a := range day.adjustments {
		same := func(p postedAdjustment) bool { return p.Reference == a.Reference && p.Amount.Equal(a.Amount) }
		if !slices.ContainsFunc(posted, same) {
			return false
		}
	}
	return true
}

// addedTo returns a traded day's last version with these adjustments, and the parties' new details, laid over it.
// Data that has only adjustments for a day says nothing of its intervals.
func (day *Day) addedTo(ctx context.Context, q querier, h *history, fresh details) (*Day, error) {
	if given := day.draft.digests()[rightsInput]; given != "" && given != h.digests()[rightsInput] {
		h.notices = append(h.notices, fmt.Sprintf(
			"%s: this data has no intervals for the day, so its adjustments are taken, but not its ftrs", day.date()))
	}
	m, err := readMarket(ctx, q, h.last.runKey)
	if err != nil {
		return nil, err
	}
	m.Adjustments = merged(day.adjustments, m.Adjustments)
	for d, value := range fresh {
		d.set(m, value)
	}
	return Settle(m, day.date())
}

// merged returns the given adjustments and the others that have none of their references, by reference.
func merged(given, others []market.Adjustment) []market.Adjustment {
	all := slices.Concat(given, others)
	slices.SortStableFunc(all, func(a, b market.Adjustment) int { return cmp.Compare(a.Reference, b.Reference) })
	return slices.CompactFunc(all, func(a, b market.Adjustment) bool { return a.Reference == b.Reference })
}

// describe names the adjustments that are not zero. It is empty if there are none.
func (m marketRow) describe(adjustments []market.Adjustment) string {
	var names []string
	for _, a := range adjustments {
		if !a.Amount.IsZero() {
			amount := a.Amount.StringFixed(int32(m.Digits))
			names = append(names, fmt.Sprintf("%q (%s, %s, %s)", a.Reference, a.Day, a.Participant, amount))
		}
	}
	switch len(names) {
	case 0:
		return ""
	case 1:
		return "the adjustment " + names[0]
	}
	return "the adjustments " + firstFew(names)
}

// firstFew lists the first names, and counts the rest.
func firstFew(names []string) string {
	const most = 8
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}

func stillStanding(names string) string {
	return "the ledger keeps " + names + ", which this data does not list; to take one back, give it the amount 0"
}

// A Submission outlines some data that is settled as a whole.
type Submission struct {
	Days        map[market.Day]bool // true for those with intervals
	Adjustments map[string]bool     // by reference; nil if the data has no such table
	Resources   bool                // it is a whole market, and no folder of adjustments alone
	Correction  bool                // it comes with a reason
	Repeated    bool                // one of its days had been settled before
}

// LeftStanding returns a warning of the adjustments that may have been deleted from some data, or "" if there are
// none. They stand on days for which the data has no intervals, so posting it has not taken them back.
func (b *Books) LeftStanding(ctx context.Context, s Submission) (string, error) {
	versions, err := readVersions(ctx, b.db, Period{}, b.size)
	if err != nil {
		return "", err
	}
	// The data can have posted only since its own days were first settled, or just before them.
	first := slices.IndexFunc(versions, func(v *dayVersion) bool {
		_, own := s.Days[market.Day(v.Period)]
		return own
	})
	if first < 0 {
		return "", nil
	}
	for first > 0 && versions[first-1].onlyAdjusts() {
		first--
	}

	var left []market.Adjustment
	for _, v := range slices.Backward(versions[first:]) {
		if v.replaced || s.Days[market.Day(v.Period)] {
			continue
		}
		posted, err := postedAdjustments(ctx, b.db, v)
		if err != nil {
			return "", err
		}
		for _, a := range posted {
			candidate := !s.Adjustments[a.Reference] && a.origin.onlyAdjusts() && a.origin.Run >= versions[first].Run
			fromWholeMarket := !a.origin.traded && a.origin.digests[resourcesInput] != ""
			if candidate && (s.Correction && s.Adjustments != nil || s.Repeated && s.Resources && fromWholeMarket) {
				left = append(left, a.Adjustment)
			}
		}
	}
	if names := b.market.describe(left); names != "" {
		return stillStanding(names), nil
	}
	return "", nil
}
