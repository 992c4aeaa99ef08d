package audit

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Mismatch is one way in which a result differs from the market's own intervals, network model or design.
type Mismatch struct{ Subject, Text string }

// Mismatches compares the result's interval, and the model and design that its certificate names, with the market's.
func (iv *Interval) Mismatches() []Mismatch {
	var found []Mismatch
	add := func(subject, format string, args ...any) {
		found = append(found, Mismatch{subject, fmt.Sprintf(format, args...)})
	}
	m := iv.Market
	if iv.mustBeListed() {
		switch i := slices.IndexFunc(m.Intervals, sameStart(iv.Interval)); {
		case i < 0:
			add("interval", "it was settled, but the market does not list this interval")
		case m.Intervals[i].Length != iv.Length:
			add("interval", "it was settled as %g minutes long, but the market lists %g minutes",
				iv.Length.Minutes(), m.Intervals[i].Length.Minutes())
		}
	}
	if len(iv.Certificate) == 0 {
		return found
	}
	if model := iv.Inspection().Model(); effectiveModel(m, model) != effectiveModel(m, m.Model) {
		add("model", "it was cleared on the model %s, but the market's is %s", model, m.Model)
	}
	if design := iv.Design(); design != m.Design {
		add("design", "it was cleared under the design %s, but the market's is %s", design, m.Design)
	}
	return found
}

// mustBeListed reports whether the market should list the interval. One that is settled on an operator's prices
// need list none, but only a listed interval is cleared from bids and given a certificate.
func (iv *Interval) mustBeListed() bool {
	return len(iv.Market.Intervals) > 0 || len(iv.Certificate) > 0 && iv.HasBids()
}

func sameStart(iv market.Interval) func(market.Interval) bool {
	return func(other market.Interval) bool { return keyOf(other) == keyOf(iv) }
}

// effectiveModel returns the lossless model in place of one that adds nothing to it on the market's network.
func effectiveModel(m *market.Market, model market.Model) market.Model {
	resistive := slices.ContainsFunc(m.Branches, func(b market.Branch) bool { return b.R != 0 })
	if !hasNetwork(m) || model == market.DCLosses && !resistive && !m.ReactiveLimits {
		return market.DC
	}
	return model
}

func hasNetwork(m *market.Market) bool { return len(m.Buses)+len(m.Branches) > 0 }

// checkOwnResult records a finding for each Mismatch.
func (a *auditor) checkOwnResult(iv *Interval) {
	if len(iv.Market.Intervals)+len(iv.Certificate) == 0 {
		return
	}
	rec := a.begin(marketCheck, iv.Interval)
	for _, mismatch := range iv.Mismatches() {
		rec.addFinding(mismatch.Subject, noAmount, "%s", mismatch.Text)
	}
	if len(iv.Certificate) == 0 {
		a.Checks[marketCheck].addCaveat("Only a certificate shows the model and the design.")
	}
}

// checkNoneUnsettled looks for listed intervals that have no result. A whole later stage may be still to come.
func (a *auditor) checkNoneUnsettled(d *Day) {
	var lastStage market.Stage
	settled := map[intervalKey]bool{}
	for _, iv := range d.posted {
		settled[keyOf(iv.Interval)] = true
		lastStage = max(lastStage, iv.Stage)
	}
	for _, iv := range d.Market.Intervals {
		if settled[keyOf(iv)] {
			continue
		}
		rec := a.begin(marketCheck, iv)
		if iv.Stage > lastStage {
			rec.addInfo("interval", noAmount, "the market lists this stage, but it has not been settled yet")
		} else {
			const text = "the market lists this interval, but it has no result and was not settled"
			rec.addFinding("interval", noAmount, text)
		}
	}
}
