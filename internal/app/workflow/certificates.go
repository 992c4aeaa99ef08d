package workflow

import (
	"fmt"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// An objection is one thing that is wrong with the results of some intervals.
type objection struct {
	intervals  []market.Interval
	firstCause string
}

func (o *objection) add(iv market.Interval, cause string) {
	if len(o.intervals) == 0 {
		o.firstCause = cause
	}
	o.intervals = append(o.intervals, iv)
}

func (o objection) found() bool { return len(o.intervals) > 0 }

func (o objection) String() string {
	if len(o.intervals) == 1 {
		return fmt.Sprintf("the results of %s: %s", o.intervals[0], o.firstCause)
	}
	count := prose.Count(len(o.intervals), "interval")
	return fmt.Sprintf("the results of %s, first those of %s: %s", count, o.intervals[0], o.firstCause)
}

// certificateFindings are what some results' certificates show to be wrong.
type certificateFindings struct {
	refuted    objection // the certificate does not hold
	mismatched objection // it names another network model or reserve design than the market's
}

func (f certificateFindings) refutedText() string {
	return "the certificate refutes " + f.refuted.String()
}

func (f certificateFindings) mismatchedText() string {
	return "the market's own settings did not give " + f.mismatched.String()
}

// checkCertificates checks the wanted results against their certificates, and the bids and limits of m.
// A result without a certificate cannot be refuted, nor can any in a market that is settled on prices alone.
func checkCertificates(m *market.Market, wanted func(*market.Result) bool) certificateFindings {
	var findings certificateFindings
	if len(m.Bids)+len(m.Costs)+len(m.Intervals) == 0 {
		return findings
	}
	var inspector *clearing.Inspector // made on first use, as most large markets come without certificates
	for i := range m.Results {
		result := &m.Results[i]
		if len(result.Certificate) == 0 || !wanted(result) {
			continue
		}
		if inspector == nil {
			inspector = clearing.NewInspector(m)
		}
		inspection := inspector.Inspect(result)
		if err := inspection.Check(); err != nil {
			firstLine, _, _ := strings.Cut(err.Error(), "\n")
			findings.refuted.add(result.Interval, firstLine)
		}
		if cause := otherSettings(m, inspection); cause != "" {
			findings.mismatched.add(result.Interval, cause)
		}
	}
	return findings
}

// otherSettings says which model or design a result was cleared under, if that is not the market's.
func otherSettings(m *market.Market, inspection *clearing.Inspection) string {
	const format = "they were cleared under %s, and the market's %s is %s"
	if design := inspection.Design(); design != m.Design {
		return fmt.Sprintf(format, design, "design", m.Design)
	}
	// Without branches, every model gives the same results.
	if model := inspection.Model(); model != m.Model && len(m.Branches) > 0 {
		return fmt.Sprintf(format, model, "model", m.Model)
	}
	return ""
}

// warnOfCertificates warns of what is wrong with results that were read from files, and reports whether any is
// refuted. Such results can still be posted, so that a monitor can audit them. [CheckBillable] keeps them off invoices.
func warnOfCertificates(m *market.Market, o Observer) (refuted bool) {
	findings := checkCertificates(m, func(*market.Result) bool { return true })
	if findings.mismatched.found() {
		o.Warn(m.Fault("certificate", 0, "", findings.mismatchedText()).String())
	}
	if findings.refuted.found() {
		const advice = ". They were edited, or cleared with other bids, limits or --price-cap: " +
			"give the same cap or clear the market again, as these results cannot be invoiced"
		o.Warn(m.Fault("certificate", 0, "", findings.refutedText()+advice).String())
	}
	return findings.refuted.found()
}
