package web

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

func participantOf(account string) (string, bool) { return strings.CutPrefix(account, "participant:") }

func (v *visit) toExplain(target explain.Target) string {
	if target == (explain.Target{}) {
		return ""
	}
	return v.to("/explain", "target", target.String())
}

func (v *visit) toStatement(participant string) string {
	return v.to("/statement", "participant", participant)
}

func (v *visit) toReport(name string, pairs ...string) string {
	return v.to("/reports/"+name, pairs...)
}

// chargesOf names the charge whose lines make up a column of a report, where there is just one.
var chargesOf = map[string]settlement.Charge{
	"payments": settlement.ReservePayment, "charges": settlement.ReserveCharge, "imbalance": settlement.ReserveNeutrality,
	"loss_surplus": settlement.LossSurplus, "true_up": settlement.FTRTrueUp,
	"ftr_target": settlement.FTRPayout, "ftr_paid": settlement.FTRPayout, "ftr_shortfall": settlement.FTRPayout, "ftr_collected": settlement.FTRPayout,
	"target": settlement.FTRPayout, "paid": settlement.FTRPayout, "shortfall": settlement.FTRPayout, "unpaid": settlement.FTRPayout,
	"withdrawals": settlement.Energy, "injections": settlement.Energy,
	"transactions": settlement.TransmissionUsage, "imported_reserves": settlement.ReserveImportCongestion,
}

// toLines leads from an amount to the lines that agree with its row. A participant sees too few lines to make up a market's amount.
func (v *visit) toLines(r row, column string) string {
	participant := cmp.Or(r.get("participant"), r.get("holder"))
	if !r.isMoney(column) || r.amount(column).IsZero() || participant == "" && !v.isAuditor() {
		return ""
	}
	period := cmp.Or(r.get("day"), r.get("month"), r.get("period"), v.query.Get("period"))
	start := r.get("start")
	if start != "" {
		period = string(r.interval(v.books.Zone).Day())
	}
	if several := r.get("intervals"); several != "" && several != "1" {
		start = ""
	}
	charge := chargesOf[column]
	if chargeWords[settlement.Charge(r.get("charge"))] != "" {
		charge = settlement.Charge(r.get("charge"))
	}
	return address("/reports/lines", url.Values{}, "period", period, "stage", r.get("stage"), "start", start, "run", r.get("run"),
		"participant", participant, "resource", r.get("ftr"), "charge", string(charge))
}

// linksOf says where the cells of a report lead.
func (v *visit) linksOf(report string) func(r row, column string) string {
	switch report {
	case "statement":
		return only("amount", func(r row) string {
			return v.toExplain(explain.Charge(oneDay(market.Day(r.get("day"))), r.get("participant"), settlement.Charge(r.get("charge"))))
		})
	case "lines":
		return only("amount", func(r row) string {
			return v.toExplain(explain.Line(r.amount("run").IntPart(), r.get("participant"), int(r.amount("line").IntPart())))
		})
	case "balances":
		return only("balance", v.toAccount)
	case "prices":
		return only("price", func(r row) string { return v.toPrice(r, "location") })
	case "paths":
		return v.toEnds
	case "opportunity":
		return only("price", func(r row) string { return v.toExplain(explain.Offer(r.interval(v.books.Zone), r.get("resource"))) })
	case "constraints":
		return only("rent", func(r row) string {
			return v.toExplain(explain.Constraint(r.interval(v.books.Zone), r.get("constraint")))
		})
	case "constraint-totals":
		return only("rent", func(r row) string { return v.to("/constraint", "name", r.get("constraint"), "stage", r.get("stage")) })
	case "invoices", "open", "payments":
		return only("amount", func(r row) string { return v.to("/invoices/" + cmp.Or(r.get("number"), r.get("invoice"))) })
	case "runs":
		return v.toRun
	case "journal":
		return func(r row, column string) string {
			if r.get("run") == "" {
				return ""
			}
			return v.toLines(r, column)
		}
	}
	return v.toLines
}

// only links one column.
func only(linked string, to func(row) string) func(row, string) string {
	return func(r row, column string) string {
		if column != linked {
			return ""
		}
		return to(r)
	}
}

func (v *visit) toAccount(r row) string {
	if name, isParticipant := participantOf(r.get("account")); isParticipant {
		return v.toStatement(name)
	}
	return v.toReport("journal")
}

func (v *visit) toPrice(r row, place string) string {
	product := cmp.Or(market.Product(r.get("product")), market.Energy)
	target := explain.Price(r.interval(v.books.Zone), r.get(place), product)
	if security := r.get("security"); security != "" && product == market.Energy && place == "location" {
		target = within(target, string(product), security)
	}
	return v.toExplain(target)
}

func (v *visit) toEnds(r row, column string) string {
	if column != "source" && column != "sink" {
		return ""
	}
	return v.toPrice(r, column)
}

// within narrows a target by further parts, which must need no escaping.
func within(target explain.Target, parts ...string) explain.Target {
	narrowed, _ := explain.Parse(target.String() + "/" + strings.Join(parts, "/")) // the zero target is no link
	return narrowed
}

// toRun leads from a run's number to its lines, and from its version to what that changed.
func (v *visit) toRun(r row, column string) string {
	switch {
	case column == "run":
		return v.toReport("lines", "period", r.get("period"), "run", r.get("run"))
	case column == "version" && r.get("version") != "1":
		return v.toReport("changes", "period", v.dayOfRun(r.amount("run").IntPart()), "to", r.get("version"))
	}
	return ""
}

func (v *visit) dayOfRun(number int64) string {
	for _, run := range v.books.Runs(v.period) {
		if run.Number == number {
			return string(run.Day)
		}
	}
	return ""
}

func (v *visit) toInvoice(invoice ledger.Invoice, pairs ...string) string {
	if invoice.Number == 0 {
		return v.to("/invoices/draft", append([]string{"period", invoice.Period.String(), "participant", invoice.Participant}, pairs...)...)
	}
	return v.to("/invoices/"+strconv.FormatInt(invoice.Number, 10), pairs...)
}
