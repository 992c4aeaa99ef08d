package iso

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A locationKey is a location as a report gives it. The id may be empty.
type locationKey struct{ name, id string }

// qualifiedName returns the name with its id, which tells it from other locations of the same name.
func (k locationKey) qualifiedName() string { return k.name + " (" + k.id + ")" }

// A location is a place that has prices. All of its records point to the same one.
type location struct {
	locationKey
	alwaysQualified bool   // its label has its id, even if no other location shares its name
	label           string // its name in the prices table
}

// locationFor returns the location of a key, or nil if the options do not ask for it.
func (p *priceImport) locationFor(key locationKey, layout *priceLayout) *location {
	if l, known := p.locations[key]; known {
		return l
	}
	p.namesByID[key.id] = key.name

	wanted := len(p.askedLocations) == 0 || key.name == market.System
	for _, name := range []string{key.name, key.id, key.qualifiedName()} {
		if _, asked := p.askedLocations[name]; asked {
			p.askedLocations[name] = true
			wanted = true
		}
	}

	var l *location
	if wanted {
		qualified := slices.Contains(layout.qualifiedIDs, key.id) || p.askedLocations[key.qualifiedName()]
		l = &location{locationKey: key, alwaysQualified: qualified}
	}
	p.locations[key] = l
	return l
}

// labelLocations gives each location its name in the table. That is its own name, qualified by its id if another
// location shares the name or if the existing table already has it in that form.
func (p *priceImport) labelLocations(existing map[string]*location) {
	byName := map[string][]*location{}
	for _, l := range p.locations {
		if l == nil {
			continue
		}
		l.label = l.name
		if l.alwaysQualified || existing[l.qualifiedName()] != nil {
			l.label = l.qualifiedName()
		}
		if !l.alwaysQualified && l.id != "" {
			byName[l.name] = append(byName[l.name], l)
		}
	}

	var qualified []string
	for _, sameName := range byName {
		if len(sameName) == 1 {
			continue
		}
		for _, l := range sameName {
			l.label = l.qualifiedName()
			qualified = append(qualified, l.label)
		}
	}
	if len(qualified) > 0 {
		const format = "%d locations share a name with another, so each has its id added, as in %s"
		p.newLog("").Warn(0, "", fmt.Sprintf(format, len(qualified), table.Quote(slices.Min(qualified))))
	}
}
