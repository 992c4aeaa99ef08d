package markettest

import "fmt"

var reserves = []string{"reg_up", "reg_down", "spin", "non_spin"}

func (g *generator) addResources() {
	for _, bus := range g.buses {
		g.addBackstops(bus)
	}
	for i := range g.between(2, 8) {
		g.addSeller(fmt.Sprint("G", i+1), i > 0 && g.oneIn(4))
	}
	for i := range g.between(2, 5) {
		g.addBuyer(fmt.Sprint("L", i+1), i > 0 && g.oneIn(5))
	}
	for i := range g.between(0, 2) {
		g.addTransaction(fmt.Sprint("T", i+1))
	}
}

func (g *generator) addBackstops(bus string) {
	in := Backstop + "-in-" + bus
	out := Backstop + "-out-" + bus
	g.add("resources", in, g.participant(), "generator", bus, ",,,,,,,")
	g.add("resources", out, g.participant(), "export", bus, ",,,,,,,")
	g.add("bids", "", "", in, "energy", "1000", g.pick("150", "200"))
	g.add("bids", "", "", out, "energy", "1000", g.pick("-20", "-30"))
	for _, product := range reserves {
		g.add("bids", "", "", in, product, "200", g.pick("60", "80"))
	}
}

func (g *generator) addSeller(name string, imports bool) {
	bus := g.pick(g.buses...)
	kind := "generator"
	tie := ""
	if imports {
		kind = "import"
		if len(g.ties) > 0 {
			tie = g.pick(g.ties...)
		}
	} else {
		g.generators = append(g.generators, unit{name, bus})
	}
	owner := g.participant()
	minMW := g.pick("", "", "10", "20")
	maxMW := g.amount(40, 120, "", "50", "80", "100")
	regRamp := g.pick("", "1", "3", "0")
	opRamp := g.pick("", "2", "3")
	g.add("resources", name, owner, kind, bus, minMW, maxMW, regRamp, opRamp, tie, ",,")
	if g.oneIn(6) {
		g.add("bids", "", "", name, "energy", "10", "")
	}
	for range g.between(1, 3) {
		mw := g.amount(20, 60, "20", "30", "50")
		price := g.amount(-5, 60, "0", "10", "20", "20", "30", "45")
		g.add("bids", "", "", name, "energy", mw, price)
	}
	for _, product := range reserves {
		for range g.between(0, 4) / 2 {
			g.add("bids", "", "", name, product, g.amount(0, 30, "10", "20"), g.amount(0, 12, "0", "2", "5", "5"))
		}
	}
	if g.oneIn(5) {
		g.add("availability", g.pick(g.hours...), "60", name, "0", g.pick("30", "40"))
	}
}

func (g *generator) addBuyer(name string, exports bool) {
	bus := g.pick(g.buses...)
	kind := "export"
	if !exports {
		kind = "load"
		g.loads = append(g.loads, unit{name, bus})
	}
	g.add("resources", name, g.participant(), kind, bus, "", g.pick("", "", "", "90"), ",,,,,")
	for _, iv := range g.intervals {
		g.add("bids", iv[0], iv[1], name, "energy", g.amount(5, 70, "10", "20", "30", "50", "70"), "")
		if g.oneIn(2) {
			g.add("bids", iv[0], iv[1], name, "energy", g.pick("10", "30"), g.amount(5, 90, "20", "30", "100"))
		}
	}
	if g.oneIn(6) {
		g.add("bids", "", "", name, g.pick(reserves...), "10", g.pick("2", "5"))
	}
	for _, hour := range g.hours {
		if g.metered && !exports {
			g.add("meters", hour, "60", name, fmt.Sprintf("%.3f", 20+50*g.random.Float64()))
		}
	}
}

func (g *generator) addTransaction(name string) {
	source := g.generators[g.random.IntN(len(g.generators))]
	sink := g.loads[g.random.IntN(len(g.loads))]
	if source.bus == sink.bus {
		return
	}
	owner := g.participant()
	generator := g.pick("", source.name)
	load := g.pick("", sink.name)
	g.add("resources", name, owner, "transaction", source.bus, ",,,,", sink.bus, generator, load)
	g.add("bids", "", "", name, "energy", g.pick("10", "25"), g.amount(0, 30, "0", "10"))
	if g.oneIn(3) {
		g.add("bids", "", "", name, "energy", "5", "")
	}
}

// addRequirements mixes hard requirements, demand curves and met_by. A later stage may want more or less.
func (g *generator) addRequirements() {
	for _, region := range g.regions {
		for _, product := range reserves {
			if !g.oneIn(3) {
				g.addRequirement("", region, product, "")
			}
			if g.oneIn(8) {
				g.addRequirement(g.pick("HA", "RT"), region, product, "")
			}
		}
		if g.oneIn(4) {
			g.addRequirement("", region, "contingency", "spin+non_spin")
		}
	}
}

func (g *generator) addRequirement(stage, region, product, metBy string) {
	hard := !g.oneIn(3)
	if hard {
		g.add("requirements", stage, region, product, g.amount(0, 20, "0", "10", "10", "20"), "", metBy)
	}
	if !hard || g.oneIn(4) {
		g.add("requirements", stage, region, product, "10", g.pick("100", "15"), metBy)
		g.add("requirements", stage, region, product, g.pick("5", "10"), g.amount(0, 10, "2", "5"), metBy)
	}
}
