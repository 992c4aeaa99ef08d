package clearing

import (
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/market"
)

// ErrNoCertificate is returned by Check for a result that has no certificate,
// such as one cleared elsewhere. It has been neither passed nor failed.
var ErrNoCertificate = certificate.ErrAbsent

// Check proves from r's certificate, without solving, that r is feasible and
// optimal for the bids and limits of m, and that its published prices and
// awards are those that the certificate gives. The error says what does not hold.
//
// On the AC network it proves only the first-order conditions of a local optimum.
// For the rational buyer it proves that the awards cost least at the published
// prices, but not that no other prices would pay less. Under an hourly ramp it
// takes the capacity used before r from m.Results, if they hold that interval.
func Check(m *market.Market, r market.Result) error {
	if len(r.Certificate) == 0 {
		return ErrNoCertificate
	}
	if err := certificate.NewChecker(m).Check(r, m.Calendar().At(r.Interval)); err != nil {
		return fmt.Errorf("%s: %w", r.Interval, err)
	}
	return nil
}

// Check proves from the result's certificate that it is feasible and optimal for the
// market's bids and limits, and that its published prices and awards are those that the
// certificate gives. The error says what does not hold, or is [ErrNoCertificate].
func (x *Inspection) Check() error {
	if len(x.result.Certificate) == 0 {
		return ErrNoCertificate
	}
	return x.inspector.checker.Check(*x.result, x.Conditions)
}
