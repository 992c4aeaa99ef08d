package market

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"golang.org/x/text/currency"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/base/zones"
)

const settingsTable = "market"

// defaultSettings are part of the canonical form, which leaves them out. They must never change.
func defaultSettings() Settings {
	return Settings{
		Name:      "Market",
		Zone:      time.UTC,
		Currency:  "USD",
		Model:     DC,
		Design:    Cooptimized,
		Cascade:   []Product{RegUp, Spin, NonSpin},
		PeakHours: ClockSpan{7 * time.Hour, 23 * time.Hour},
		BaseMVA:   100,
		Scope:     WholeMarket,
		DueDays:   14,
	}
}

// The codecs that only settings use. Settings are not sorted, so these need no compare.
var (
	asZone      = codec[*time.Location]{parse: parseZone, format: (*time.Location).String}
	asDesign    = keyword(Cooptimized, Contingency, RationalBuyer, Sequential)
	asSpinShare = codec[decimal.Decimal]{parse: parseSpinShare, format: asDecimal.format}
	asClockSpan = codec[ClockSpan]{parse: parseClockSpan, format: formatClockSpan}
	asDueDays   = codec[int]{parse: parseDueDays, format: strconv.Itoa}
)

// settings are the rows that the market table may have, in canonical order.
var settings = []column[Settings]{
	required("name", asText, func(s *Settings) *string { return &s.Name }),
	required("timezone", asZone, func(s *Settings) **time.Location { return &s.Zone }),
	required("currency", textual(parseCurrency), func(s *Settings) *Currency { return &s.Currency }),
	optional("model", keyword(DC, DCLosses, AC), func(s *Settings) *Model { return &s.Model }),
	optional("reserves", asDesign, func(s *Settings) *Design { return &s.Design }),
	optional("cascade", reserveList(">"), func(s *Settings) *[]Product { return &s.Cascade }),
	optional("spin_share", asSpinShare, func(s *Settings) *decimal.Decimal { return &s.SpinShare }),
	optional("peak_hours", asClockSpan, func(s *Settings) *ClockSpan { return &s.PeakHours }),
	optional("base_mva", asPositiveFloat, func(s *Settings) *float64 { return &s.BaseMVA }),
	optional("scope", keyword(WholeMarket, OneParticipant), func(s *Settings) *Scope { return &s.Scope }),
	optional("operator", asText, func(s *Settings) *string { return &s.Operator }),
	optional("operator_address", asText, func(s *Settings) *string { return &s.OperatorAddress }),
	optional("due_days", asDueDays, func(s *Settings) *int { return &s.DueDays }),
	optional("payment_instructions", asText, func(s *Settings) *string { return &s.PaymentInstructions }),
	optional("fixed_losses", boolKeyword("no", "yes"), func(s *Settings) *bool { return &s.FixedLosses }),
	optional("reactive_limits", boolKeyword("no", "yes"), func(s *Settings) *bool { return &s.ReactiveLimits }),
	optional("post_contingency", boolKeyword("nodal", "zonal"), func(s *Settings) *bool { return &s.Zonal }),
	optional("price_reference", boolKeyword("weights", "least_congestion"),
		func(s *Settings) *bool { return &s.LeastCongestion }),
}

// styleSettings say how the files are written. They are no part of the market itself.
var styleSettings = map[string]func(*table.Field, *table.Style){
	"decimal_mark": func(f *table.Field, s *table.Style) {
		marks := map[string]table.DecimalMark{
			"point": table.DecimalPoint, ".": table.DecimalPoint,
			"comma": table.DecimalComma, ",": table.DecimalComma,
		}
		s.DecimalMark = marks[f.Text()]
		if s.DecimalMark == 0 {
			s.DecimalMark = marks[table.Keyword(f, "point", "comma")]
		}
	},
	"date_order": func(f *table.Field, s *table.Style) {
		orders := map[string]table.DateOrder{"day_first": table.DayFirst, "month_first": table.MonthFirst}
		s.DateOrder = orders[table.Keyword(f, "day_first", "month_first")]
	},
	"repeated_hour": func(f *table.Field, s *table.Style) {
		s.RepeatedInOrder = table.Keyword(f, "refuse", "in_order") == "in_order"
	},
	"encoding": func(f *table.Field, s *table.Style) {
		if !table.KnownEncoding(f.Text()) {
			f.Refuse("is not a known encoding, such as windows-1250, windows-1251, shift_jis or gbk")
			return
		}
		s.Encoding = f.Text()
	},
}

// readSettings reads the market table, which says how to read the others.
func (ld *loader) readSettings() {
	ld.Settings = defaultSettings()
	if source, ok := ld.sources[settingsTable]; ok {
		if !ld.style.Exact {
			// The table is itself written in the style that it states, so a first pass finds that style.
			// Any code page will do for that pass, as the style settings are ASCII.
			firstPass := table.NewReader(source, table.Style{Encoding: "windows-1252"})
			readSettingRows(firstPass, new(Settings), &ld.style)
		}
		ld.settingRows = readSettingRows(ld.open(settingsTable).Reader, &ld.Settings, &ld.style)
	}
	ld.style.Zone = ld.Zone
}

// readSettingRows reads the market table into s and style, and returns the row on which each setting is given.
func readSettingRows(r *table.Reader, s *Settings, style *table.Style) map[string]int {
	names := mapped(settings, func(c column[Settings]) string { return c.Name })
	for name := range styleSettings {
		names = append(names, name)
	}

	rows := map[string]int{}
	setting := r.Required("setting")
	value := r.Required("value").MayBeBlank()
	for row := range r.Rows() {
		key := table.Key(setting.Text())
		i := slices.IndexFunc(names, func(name string) bool { return table.Key(name) == key })
		switch {
		case i < 0:
			setting.Refuse("is not a setting" + table.Suggest(key, slices.Values(names)))
		case value.Blank():
		case rows[names[i]] != 0:
			setting.Refuse(fmt.Sprintf("is a duplicate of row %d", rows[names[i]]))
		case i < len(settings):
			rows[names[i]] = row
			settings[i].read(value, s)
		default:
			rows[names[i]] = row
			styleSettings[names[i]](value, style)
		}
	}
	return rows
}

// canonicalSheet returns the market table as it is stored. An optional setting that has its default is left out.
func (s Settings) canonicalSheet() table.Sheet {
	defaults := defaultSettings()
	rows := func(yield func([]string) bool) {
		for _, c := range settings {
			value := c.format(&s)
			if value == "" || !c.required && value == c.format(&defaults) {
				continue
			}
			if !yield([]string{c.Name, value}) {
				return
			}
		}
	}
	columns := []table.Column{{Name: "setting"}, {Name: "value"}}
	return table.Sheet{Name: settingsTable, Columns: columns, Rows: rows}
}

func (s *Settings) zone() *time.Location { return cmp.Or(s.Zone, time.UTC) }

func parseZone(f *table.Field) *time.Location {
	zone, err := zones.Load(zones.Spelling(strings.ReplaceAll(f.Text(), " ", "_")))
	if err != nil {
		f.Refuse("is not an IANA time zone, such as America/New_York")
		return time.UTC
	}
	return zone
}

// newCurrencies are ISO 4217 codes that the currency package predates.
var newCurrencies = []string{"MRU", "SLE", "STN", "UYW", "VED", "VES", "XCG", "ZWG"}

func parseCurrency(f *table.Field) Currency {
	code := strings.ToUpper(f.Text())
	if _, err := currency.ParseISO(code); err != nil && !slices.Contains(newCurrencies, code) {
		f.Refuse("is not an ISO 4217 currency code, such as USD or EUR")
		return ""
	}
	return Currency(code)
}

func parseSpinShare(f *table.Field) decimal.Decimal { return asShare.parse(f).Decimal }

func parseDueDays(f *table.Field) int {
	days := f.Decimal()
	if !days.IsInteger() || days.Sign() < 0 || days.GreaterThan(decimal.NewFromInt(maxLengthDays)) {
		f.Refuse(fmt.Sprintf("must be a whole number of days, from 0 to %d", maxLengthDays))
	}
	return int(days.IntPart())
}

var clockSpanPattern = regexp.MustCompile(`^(\d\d?):([0-5]\d) ?[-–] ?(\d\d?):([0-5]\d)$`)

func parseClockSpan(f *table.Field) ClockSpan {
	const day = 24 * time.Hour
	if parts := clockSpanPattern.FindStringSubmatch(f.Text()); parts != nil {
		// The pattern leaves nothing that could fail to parse.
		from, _ := time.ParseDuration(parts[1] + "h" + parts[2] + "m")
		to, _ := time.ParseDuration(parts[3] + "h" + parts[4] + "m")
		if from != to && from < day && to <= day {
			return ClockSpan{from, cmp.Or(to, day)}
		}
	}
	f.Refuse("is not a span of the day, such as 07:00-23:00")
	return ClockSpan{}
}

func formatClockSpan(s ClockSpan) string {
	if s == (ClockSpan{}) {
		return ""
	}
	from := int(s.From / time.Minute)
	to := int(s.To / time.Minute)
	return fmt.Sprintf("%02d:%02d-%02d:%02d", from/60, from%60, to/60, to%60)
}
