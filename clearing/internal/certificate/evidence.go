package certificate

import (
	"math"

	"github.com/gridledger/gridledger/clearing/market"
)

// A label names one row of a certificate.
type label struct{ kind, name, detail string }

// readEvidence files each row of the certificate with its unit, or else under its label.
func (p *proof) readEvidence() {
	zeros := map[label]bool{}
	for _, e := range p.result.Certificate {
		at := label{e.Kind, e.Name, e.Detail}
		previous := p.store(at, e.Value)
		if previous != 0 || zeros[at] {
			p.fail("the certificate gives %s %s %s twice", e.Kind, e.Name, e.Detail)
		}
		if e.Value == 0 {
			zeros[at] = true
		}
		p.checkValue(e)
	}
	for i := range p.units {
		p.units[i].addUpAwards()
	}
	if version := p.take(Version, "", ""); version != CurrentVersion {
		p.fail("the certificate is of version %v, and this release checks version %d", version, CurrentVersion)
	}
}

// store files a value, and returns the one that it replaces.
func (p *proof) store(at label, value float64) (previous float64) {
	if slot := p.slotOf(at); slot != nil {
		previous = *slot
		*slot = value
		return previous
	}
	previous = p.evidence[at]
	p.evidence[at] = value
	return previous
}

// checkValue checks what can be told of a row on its own.
func (p *proof) checkValue(e market.Evidence) {
	switch {
	case math.IsNaN(e.Value) || math.IsInf(e.Value, 0):
		p.fail("the certificate's %s %s %s is %v", e.Kind, e.Name, e.Detail, e.Value)
	case e.Kind == Design || e.Kind == Model:
		if e.Value != 0 && e.Value != 1 {
			p.fail("the certificate's %s %s is %v, and can only be 1", e.Kind, e.Name, e.Value)
		}
	case e.Kind == Search: // a count, which nothing rests on
	case e.Kind == Voltage || e.Kind == Angle: // not per MW: their size is checked where they are used
	case math.Abs(e.Value) > maxMagnitude:
		p.checkMagnitude("the certificate's "+e.Kind, e.Name+" "+e.Detail, e.Value)
	}
}

// take returns a row's value, or zero if there is none, and marks the row as used.
func (p *proof) take(kind, name, detail string) float64 {
	at := label{kind, name, detail}
	value, ok := p.evidence[at]
	if ok {
		delete(p.evidence, at)
	}
	return value
}

// takeModel returns the network model that the certificate names, which a flag may have
// made another than the market's own setting. A second model is left as unused evidence.
func (p *proof) takeModel(choices ...market.Model) market.Model {
	for _, model := range choices {
		if p.take(Model, string(model), "") == 1 {
			return model
		}
	}
	return market.DC
}

// checkEvidenceUsed reports each row that no condition has taken.
func (p *proof) checkEvidenceUsed() {
	if len(p.evidence) == 0 {
		return
	}
	for _, e := range p.result.Certificate {
		if p.take(e.Kind, e.Name, e.Detail) != 0 {
			p.fail("the certificate's %s %s %s belongs to no bid, and to no limit that is reached",
				e.Kind, e.Name, e.Detail)
		}
	}
}
