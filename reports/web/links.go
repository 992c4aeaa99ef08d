package web

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// buildURL makes a link from a path, some base parameters, and further parameters as pairs of name and value.
// A later value replaces an earlier one, and an empty value removes the parameter.
func buildURL(path string, base url.Values, pairs ...string) string {
	query := make(url.Values)
	maps.Copy(query, base)
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	maps.DeleteFunc(query, func(name string, _ []string) bool { return query.Get(name) == "" })
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

// linkTo links to another page, for the same period unless the pairs name one.
func (req *pageRequest) linkTo(path string, pairs ...string) string {
	return buildURL(path, url.Values{"period": {req.query.Get("period")}}, pairs...)
}

// linkHere links to this page, with some parameters changed.
func (req *pageRequest) linkHere(pairs ...string) string {
	return buildURL(req.path, req.query, pairs...)
}

func (req *pageRequest) toExplain(target explain.Target) string {
	if target == (explain.Target{}) {
		return ""
	}
	return req.linkTo("/explain", "target", target.String())
}

func (req *pageRequest) toStatement(participant string) string {
	return req.linkTo("/statement", "participant", participant)
}

func (req *pageRequest) toReport(name string, pairs ...string) string {
	return req.linkTo("/reports/"+name, pairs...)
}

func (req *pageRequest) toInvoice(invoice ledger.Invoice, pairs ...string) string {
	if invoice.Number == 0 {
		draft := []string{"period", invoice.Period.String(), "participant", invoice.Participant}
		return req.linkTo("/invoices/draft", append(draft, pairs...)...)
	}
	return req.linkTo("/invoices/"+strconv.FormatInt(invoice.Number, 10), pairs...)
}

// A cellLink returns the URL that a table's cell links to, or "" for none.
type cellLink = func(r row, column string) string

// linkColumn links the cells of one column, and no others.
func linkColumn(linked string, target func(row) string) cellLink {
	return func(r row, column string) string {
		if column != linked {
			return ""
		}
		return target(r)
	}
}

// linksOf returns the links of a report's cells.
func (req *pageRequest) linksOf(report string) cellLink {
	zone := req.books.Zone
	explained := func(column string, target func(row) explain.Target) cellLink {
		return linkColumn(column, func(r row) string { return req.toExplain(target(r)) })
	}
	switch report {
	case "statement":
		return explained("amount", func(r row) explain.Target {
			day := oneDay(market.Day(r.get("day")))
			return explain.Charge(day, r.get("participant"), settlement.Charge(r.get("charge")))
		})
	case "lines":
		return explained("amount", func(r row) explain.Target {
			return explain.Line(r.decimal("run").IntPart(), r.get("participant"), int(r.decimal("line").IntPart()))
		})
	case "opportunity":
		return explained("price", func(r row) explain.Target {
			return explain.Offer(r.interval(zone), r.get("resource"))
		})
	case "constraints":
		return explained("rent", func(r row) explain.Target {
			return explain.Constraint(r.interval(zone), r.get("constraint"))
		})
	case "constraint-totals":
		return linkColumn("rent", func(r row) string {
			return req.linkTo("/constraint", "name", r.get("constraint"), "stage", r.get("stage"))
		})
	case "invoices", "open", "payments":
		return linkColumn("amount", func(r row) string {
			return req.linkTo("/invoices/" + cmp.Or(r.get("number"), r.get("invoice")))
		})
	case "balances":
		return linkColumn("balance", req.toAccount)
	case "prices":
		return linkColumn("price", func(r row) string { return req.toPrice(r, "location") })
	case "paths":
		return req.toPathEnd
	case "runs":
		return req.toRun
	case "journal":
		return req.toPostedLines
	}
	return req.toLines
}

// columnCharges names the charge whose lines add up to a report's column, where there is just one such charge.
var columnCharges = map[string]settlement.Charge{
	"withdrawals":       settlement.Energy,
	"injections":        settlement.Energy,
	"transactions":      settlement.TransmissionUsage,
	"payments":          settlement.ReservePayment,
	"charges":           settlement.ReserveCharge,
	"imbalance":         settlement.ReserveNeutrality,
	"imported_reserves": settlement.ReserveImportCongestion,
	"loss_surplus":      settlement.LossSurplus,
	"ftr_target":        settlement.FTRPayout,
	"ftr_paid":          settlement.FTRPayout,
	"ftr_shortfall":     settlement.FTRPayout,
	"ftr_collected":     settlement.FTRPayout,
	"target":            settlement.FTRPayout,
	"paid":              settlement.FTRPayout,
	"shortfall":         settlement.FTRPayout,
	"unpaid":            settlement.FTRPayout,
	"true_up":           settlement.FTRTrueUp,
}

// toLines links an amount to the lines that match its row's period, stage, participant and charge.
func (req *pageRequest) toLines(r row, column string) string {
	if !r.isMoney(column) || r.decimal(column).IsZero() {
		return ""
	}
	participant := cmp.Or(r.get("participant"), r.get("holder"))
	if participant == "" && !req.isAuditor() {
		return "" // a participant sees only its own lines, which would not add up to the market's amount
	}
	period := cmp.Or(r.get("day"), r.get("month"), r.get("period"), req.query.Get("period"))
	start := r.get("start")
	if start != "" {
		period = string(r.interval(req.books.Zone).Day())
	}
	if intervals := r.get("intervals"); intervals != "" && intervals != "1" {
		start = "" // it is only the first of several
	}
	charge := columnCharges[column]
	if named := settlement.Charge(r.get("charge")); chargeLabels[named] != "" {
		charge = named
	}
	return buildURL("/reports/lines", url.Values{},
		"period", period,
		"stage", r.get("stage"),
		"start", start,
		"run", r.get("run"),
		"participant", participant,
		"resource", r.get("ftr"),
		"charge", string(charge),
	)
}

// toPostedLines is toLines for a posting of the journal. That of a payment has no run, and so no lines.
func (req *pageRequest) toPostedLines(r row, column string) string {
	if r.get("run") == "" {
		return ""
	}
	return req.toLines(r, column)
}

func (req *pageRequest) toAccount(r row) string {
	if name, isParticipant := participantOf(r.get("account")); isParticipant {
		return req.toStatement(name)
	}
	return req.toReport("journal")
}

// toPrice links to the explanation of the price at the location that a column names.
func (req *pageRequest) toPrice(r row, column string) string {
	product := cmp.Or(market.Product(r.get("product")), market.Energy)
	target := explain.Price(r.interval(req.books.Zone), r.get(column), product)
	if security := r.get("security"); security != "" && product == market.Energy && column == "location" {
		target = subTarget(target, string(product), security)
	}
	return req.toExplain(target)
}

// toPathEnd links a path's source and sink to their prices.
func (req *pageRequest) toPathEnd(r row, column string) string {
	if column != "source" && column != "sink" {
		return ""
	}
	return req.toPrice(r, column)
}

// subTarget narrows a target by further parts, which must need no escaping.
// If that makes no target it returns the zero one, which gives no link.
func subTarget(target explain.Target, parts ...string) explain.Target {
	narrowed, _ := explain.Parse(target.String() + "/" + strings.Join(parts, "/"))
	return narrowed
}

// toRun links a run's number to its lines, and a later version's number to what it changed.
func (req *pageRequest) toRun(r row, column string) string {
	switch {
	case column == "run":
		return req.toReport("lines", "period", r.get("period"), "run", r.get("run"))
	case column == "version" && r.get("version") != "1":
		return req.toReport("changes", "period", req.dayOfRun(r.decimal("run").IntPart()), "to", r.get("version"))
	}
	return ""
}

func (req *pageRequest) dayOfRun(runNumber int64) string {
	for _, run := range req.books.Runs(req.period) {
		if run.Number == runNumber {
			return string(run.Day)
		}
	}
	return ""
}
