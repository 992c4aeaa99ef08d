package model

import (
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A LimitID numbers the one-sided limits on the network: four for each branch,
// in the order of the sides, and then one for each of the market's constraints.
type LimitID int

// A Side is one of a branch's four limits.
type Side int

// The sides. On the DC network an angle is proportional to the flow, so its limits are stated in MW too.
const (
	Forward Side = iota
	Reverse
	AngleForward
	AngleReverse

	sides
)

// BranchLimit returns the ID of one side of a branch.
func BranchLimit(branch int, s Side) LimitID { return LimitID(branch*int(sides) + int(s)) }

// ConstraintLimit returns the ID of Constraints[k].
func (ix *Index) ConstraintLimit(k int) LimitID {
	return BranchLimit(len(ix.BranchLimitsMW), Forward) + LimitID(k)
}

// A Limit is an upper bound on Σ factor × branch flow + Σ factor × resource's energy. It is
// one side of a branch, or one of the market's constraints: a branch group or a face of a nomogram.
type Limit struct {
	Name                string
	Branches, Resources []sparse.Entry // the factors
	Side                Side           // Forward for a constraint
	IsConstraint        bool
	MW                  float64 // a constraint's bound; a branch's depends on the interval
}

// Limit returns what a limit bounds.
func (ix *Index) Limit(id LimitID) Limit {
	if first := ix.ConstraintLimit(0); id >= first {
		return ix.Constraints[id-first]
	}
	branch := int(id) / int(sides)
	limit := Limit{Name: ix.Branches.List[branch], Side: Side(id) % sides}
	sign := 1.0
	if limit.IsReverse() {
		sign = -1
	}
	limit.Branches = []sparse.Entry{{Index: branch, Value: sign}}
	return limit
}

// IsIntertie reports whether some resource's upward reserves use a limit, and so compete with energy for it.
func (ix *Index) IsIntertie(id LimitID) bool { return ix.interties[id] != nil }

// IsReverse reports whether the limit is on a branch's flow from its To end to its From end.
func (l Limit) IsReverse() bool { return l.Side == Reverse || l.Side == AngleReverse }

// IsAngle reports whether the limit is on the angle across a branch.
func (l Limit) IsAngle() bool { return l.Side >= AngleForward }

// PublishedName returns the name under which the limit's shadow price is published.
func (l Limit) PublishedName() string {
	if l.IsAngle() {
		return certificate.AnglePrefix + l.Name
	}
	return l.Name
}

// String names the limit in a message.
func (l Limit) String() string {
	switch {
	case l.IsConstraint:
		return "the constraint " + l.Name
	case l.IsAngle():
		return "the angle limit of the branch " + l.Name
	default:
		return "the limit of the branch " + l.Name
	}
}

func (ix *Index) indexConstraints() {
	names := newNames(namesOf(ix.Market.Constraints, func(t market.ConstraintTerm) string { return t.Constraint }))
	ix.Constraints = make([]Limit, len(names.List))
	for _, t := range ix.Market.Constraints {
		c := &ix.Constraints[names.Number[t.Constraint]]
		c.Name = t.Constraint
		c.IsConstraint = true
		c.MW = number.Float(t.LimitMW)
		factor := number.Float(t.Factor)
		if t.Branch != "" {
			c.Branches = append(c.Branches, sparse.Entry{Index: ix.Branches.Number[t.Branch], Value: factor})
		} else {
			c.Resources = append(c.Resources, sparse.Entry{Index: ix.ResourceNames.Number[t.Resource], Value: factor})
		}
	}
}

// indexInterties finds the limit that each resource's tie names: a branch's forward limit, or a constraint.
func (ix *Index) indexInterties() {
	usersOf := map[string][]int{}
	for i, r := range ix.Resources {
		if r.Tie != "" {
			usersOf[r.Tie] = append(usersOf[r.Tie], i)
		}
	}
	ix.interties = map[LimitID][]int{}
	for name, users := range usersOf {
		if branch, isBranch := ix.Branches.Number[name]; isBranch {
			ix.interties[BranchLimit(branch, Forward)] = users
		}
	}
	for k, c := range ix.Constraints {
		if users := usersOf[c.Name]; users != nil {
			ix.interties[ix.ConstraintLimit(k)] = users
		}
	}
}
