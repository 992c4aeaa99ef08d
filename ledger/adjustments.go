package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
)

// A postedAdjustment is a manual adjustment that is in its day's last version.
type postedAdjustment struct {
	market.Adjustment
	origin *dayVersion // the version that first had it
}

// postedAdjustments returns the adjustments that a version has for its own day.
// It finds each one's origin by going back through the earlier versions for as long as they list it.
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

// adjustmentsOn returns the adjustments that stand on a day.
func adjustmentsOn(ctx context.Context, q querier, day market.Day) ([]postedAdjustment, error) {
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

// withKeptAdjustments returns the day with the posted adjustments that must stay although its data leaves them out.
//
// A day's adjustments may come with its trading data, or from other data such as a folder of disputes.
// So a missing row counts as deleted only if the new data is of the source that the row came from.
func (day *Day) withKeptAdjustments(ctx context.Context, q querier, h *history) (*Day, error) {
	posted, err := adjustmentsOn(ctx, q, day.date())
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
	var kept, deleted, ambiguous []market.Adjustment
	for _, a := range posted {
		switch {
		case listed[a.Reference]:
			// The data has it, and decides its amount.
		case a.Amount.IsZero(), day.absentTables[adjustmentsInput]:
			// It is taken back already, or the data says nothing of adjustments.
			kept = append(kept, a.Adjustment)
		case sources[a.origin], !a.origin.onlyAdjusts():
			// It came with rows that the data still has, or with trading data.
			deleted = append(deleted, a.Adjustment)
		case !a.origin.hasIntervals:
			// It was posted before the day had any trading, so from other data.
			kept = append(kept, a.Adjustment)
		default:
			// It was added later by itself, either to the day's own table or from other data.
			ambiguous = append(ambiguous, a.Adjustment)
		}
	}

	// An ambiguous row counts as deleted only if the data changes nothing else. Otherwise the user's reason for the
	// correction may be about the other change, and the row may have been left out by accident.
	changesMore := !sameTradingData(day.draft.digests(), h.digests()) || !day.hasNoNewAdjustments(posted)
	if len(ambiguous) > 0 && changesMore {
		return nil, refuse("%s: this data's adjustments lack %s, posted apart from the day's trading. "+
			"Add each row to keep it, or give it the amount 0 to take it back",
			day.date(), day.draft.market.describeAdjustments(ambiguous))
	}
	if names := day.draft.market.describeAdjustments(slices.Concat(deleted, ambiguous)); names != "" {
		h.omittedAdjustments = append(h.omittedAdjustments, names)
	}
	if names := day.draft.market.describeAdjustments(kept); names != "" && day.hasIntervals() {
		h.adjustmentWarnings = append(h.adjustmentWarnings, keptAdjustmentsWarning(names))
	}

	if len(kept) == 0 {
		return day, nil
	}
	m, err := day.draft.inputMarket()
	if err != nil {
		return nil, err
	}
	m.Adjustments = mergeAdjustments(m.Adjustments, kept)
	return Settle(m, day.date())
}

// warnOfSeparateAdjustments warns that a void takes back the adjustments that were posted apart from the day's
// trading, which settling the day afresh from its trading data may not bring back.
func warnOfSeparateAdjustments(ctx context.Context, q querier, m marketRow, day market.Day) ([]string, error) {
	posted, err := adjustmentsOn(ctx, q, day)
	var apart []market.Adjustment
	for _, a := range posted {
		if a.origin.onlyAdjusts() {
			apart = append(apart, a.Adjustment)
		}
	}
	names := m.describeAdjustments(apart)
	if names == "" {
		return nil, err
	}
	return []string{fmt.Sprintf("the void also takes back %s, posted apart from the day's trading", names)}, nil
}

// hasNoNewAdjustments reports whether each of the day's adjustments is posted already, with its amount.
func (day *Day) hasNoNewAdjustments(posted []postedAdjustment) bool {
	for _, a := range day.adjustments {
		same := func(p postedAdjustment) bool { return p.Reference == a.Reference && p.Amount.Equal(a.Amount) }
		if !slices.ContainsFunc(posted, same) {
			return false
		}
	}
	return true
}

// appliedToLastVersion is for data that has only adjustments for a day whose trading is settled. It settles the
// last version's stored inputs again, with these adjustments and the parties' new details in place of the old.
func (day *Day) appliedToLastVersion(ctx context.Context, q querier, h *history, details partyDetails) (*Day, error) {
	if given := day.draft.digests()[rightsInput]; given != "" && given != h.digests()[rightsInput] {
		h.adjustmentWarnings = append(h.adjustmentWarnings, fmt.Sprintf(
			"%s: this data has no intervals for the day, so its adjustments are taken, but not its ftrs", day.date()))
	}
	m, err := readMarket(ctx, q, h.last.runKey)
	if err != nil {
		return nil, err
	}
	m.Adjustments = mergeAdjustments(day.adjustments, m.Adjustments)
	for field, value := range details {
		field.set(m, value)
	}
	return Settle(m, day.date())
}

// mergeAdjustments returns both lists as one, sorted by reference. Where both have a reference, given wins.
func mergeAdjustments(given, others []market.Adjustment) []market.Adjustment {
	all := slices.Concat(given, others)
	slices.SortStableFunc(all, func(a, b market.Adjustment) int { return cmp.Compare(a.Reference, b.Reference) })
	return slices.CompactFunc(all, func(a, b market.Adjustment) bool { return a.Reference == b.Reference })
}

// describeAdjustments names the adjustments that are not zero. It is empty if there are none.
func (m marketRow) describeAdjustments(adjustments []market.Adjustment) string {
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

func keptAdjustmentsWarning(names string) string {
	return "the ledger keeps " + names + ", which this data does not list; to take one back, give it the amount 0"
}

// A Submission describes a set of data that is settled as a whole, such as one folder.
type Submission struct {
	Days        map[market.Day]bool // true for those with intervals
	Adjustments map[string]bool     // by reference; nil if the data has no such table
	Resources   bool                // it has resources, so it is a whole market and not a folder of adjustments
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

	// This data can have posted nothing before its own days were first settled, except for the runs of adjustments
	// that came just before them.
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
			fromWholeMarket := !a.origin.hasIntervals && a.origin.digests[resourcesInput] != ""
			mayBeDeleted := s.Correction && s.Adjustments != nil || s.Repeated && s.Resources && fromWholeMarket
			if candidate && mayBeDeleted {
				left = append(left, a.Adjustment)
			}
		}
	}
	if names := b.market.describeAdjustments(left); names != "" {
		return keptAdjustmentsWarning(names), nil
	}
	return "", nil
}
