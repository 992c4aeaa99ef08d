package markettest

import (
	"fmt"
	"slices"
)

// addNetwork makes a tree with a few more branches; sometimes islands, or no network at all.
// Its one phase shifter drives under 20 MW round any loop, and no limit is below that.
func (g *generator) addNetwork() {
	for i := range g.between(2, 7) {
		g.buses = append(g.buses, fmt.Sprint("B", i+1))
	}
	if g.oneIn(10) {
		return
	}
	for i, bus := range g.buses {
		g.add("buses", bus, g.pick("", "", "", "", "", "1", "2"), g.pick("", "", "", "", "", "", "", "1.5"))
		if i > 0 && !g.oneIn(12) {
			g.addBranch(g.pick(g.buses[:i]...), bus)
		}
	}
	for range g.between(1, len(g.buses)) {
		ends := g.random.Perm(len(g.buses))
		g.addBranch(g.buses[ends[0]], g.buses[ends[1]])
	}
	if g.oneIn(8) {
		g.add("buses", "unused", "", "")
	}
	if g.oneIn(2) {
		g.add("ratings", g.pick(g.hours...), "60", g.pick(g.branches...), g.pick("20,", "35,", ",out"))
	}
	g.ties = slices.Concat(g.branches, []string{"group"})
}

func (g *generator) addBranch(from, to string) {
	x := g.pick("0.1", "0.1", "0.2", "0.35")
	limit := g.amount(20, 90, "", "20", "30", "50")
	shift := ""
	if len(g.branches) == 0 && g.oneIn(2) {
		shift = g.pick("1", "-0.5")
	}
	tap := g.pick("", "", "", "", "1.05")
	for range 1 + g.random.IntN(6)/5 { // now and then, a twin
		g.branches = append(g.branches, fmt.Sprint("line", len(g.branches)+1))
		g.add("branches", g.branches[len(g.branches)-1], from, to, x, limit, tap, shift)
		shift = ""
	}
}

func (g *generator) addRegions() {
	g.regions = []string{"system"}
	for _, region := range []string{"north", "coast"}[:g.between(0, 2)] {
		g.regions = append(g.regions, region)
		for _, i := range g.random.Perm(len(g.buses))[:g.between(1, len(g.buses))] {
			g.add("regions", region, g.buses[i])
		}
	}
}

// addConstraints makes a branch group, and perhaps a nomogram and a unit that must run.
func (g *generator) addConstraints() {
	if len(g.branches) > 0 {
		limit := g.pick("40", "50", "70")
		for _, i := range g.random.Perm(len(g.branches))[:min(2, len(g.branches))] {
			g.add("constraints", "group", limit, g.pick("1", "-1"), g.branches[i], "")
		}
	}
	if len(g.branches) > 0 && g.oneIn(2) {
		limit := g.pick("40", "60")
		g.add("constraints", "nomogram", limit, g.pick("1", "-1", "0.5"), g.pick(g.branches...), "")
		g.add("constraints", "nomogram", limit, g.pick("0.4", "-0.25"), "", g.generators[0].name)
	}
	if g.oneIn(5) {
		g.add("constraints", "must-run", "-5", "-1", "", Backstop+"-in-"+g.pick(g.buses...))
	}
}

func (g *generator) addRights() {
	for _, i := range g.random.Perm(len(g.buses))[:2] {
		g.add("hubs", "hub", g.buses[i], g.pick("1", "2", "0.7"))
	}
	ends := append(slices.Clone(g.buses), "hub")
	for i := range g.between(1, 5) {
		at := g.random.Perm(len(ends))
		holder := g.participant()
		mw := g.amount(1, 60, "10", "25", "80")
		kind := g.pick("obligation", "obligation", "option")
		g.add("ftrs", fmt.Sprint("F", i+1), holder, ends[at[0]], ends[at[1]], mw, kind)
	}
}
