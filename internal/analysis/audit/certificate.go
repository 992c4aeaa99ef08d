package audit

import (
	"context"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
)

// A Proof is the outcome of checking an interval against its optimality certificate.
// If both fields are empty, its prices and awards are proved optimal.
type Proof struct {
	SkipReason string // why they could not be checked
	Refuted    string // the conditions that do not hold
}

// Prove checks the interval's result against its certificate. The only error is the context's.
func (iv *Interval) Prove(ctx context.Context) (Proof, error) {
	if len(iv.Certificate) == 0 {
		return Proof{SkipReason: "no certificate was stored"}, nil
	}
	if !iv.HasBids() && len(iv.Market.Intervals) == 0 {
		return Proof{SkipReason: reasonNoBids}, nil
	}
	var proof Proof
	broken := iv.Inspection().Check()
	if broken != nil {
		proof.Refuted = strings.ReplaceAll(broken.Error(), "\n", "; ")
	}
	return proof, ctx.Err()
}

// checkCertificate checks an interval's certificate, and adds its result to proved if that holds.
func (a *auditor) checkCertificate(ctx context.Context, iv *Interval, proved *provedResults) error {
	proof, err := iv.Prove(ctx)
	if err != nil {
		return err
	}
	if proof.SkipReason != "" {
		a.skip(certificateCheck, proof.SkipReason)
		return nil
	}
	rec := a.begin(certificateCheck, iv.Interval)
	if proof.Refuted != "" {
		rec.addFinding("certificate", noAmount, "%s", proof.Refuted)
	} else {
		proved.add(iv)
	}
	if iv.Inspection().Model() == market.AC {
		a.Checks[certificateCheck].addCaveat("On the AC network the optimum is a local one.")
	}
	return nil
}
