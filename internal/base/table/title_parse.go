package table

import (
	"regexp"
	"strings"
)

// The phrases in which running text gives a unit, a time zone, or that times end their intervals.

const (
	powerPhrase = `(?:(?:kilo|mega|giga)[- ]?)?watts?(?:[- ]?hours?)?|[km]varh?|[kmg]wh?|wh`
	moneyPhrase = `(?:(?:u\.?s\.?|canadian|australian|new zealand) )?dollars?|euros?|` +
		`(?:british )?pounds(?: sterling)?|sterling|swiss francs|rupees|pesos|yen|yuan|cents|pence|` +
		`usd|eur|gbp|cad|aud|nzd|chf|jpy|cny|inr|[a-z]{0,2}\p{Sc}`
	perPhrase   = `(?: ?/ ?|\bper )(?:` + powerPhrase + `)`
	scalePhrase = `thousands|millions`
)

var (
	unitPhrase = regexp.MustCompile(`(?i)(?:(?:` + scalePhrase + `) of |[km])?(?:` + moneyPhrase + `)` +
		`(?: ?` + perPhrase + `)?|(?:\b(?:ct?|p))?` + perPhrase + `|` +
		`(?:` + powerPhrase + `)(?:(?:/| per )(?:min|h)\w*)?|` + scalePhrase)
	bareScale = regexp.MustCompile(`(?i)^(?:` + scalePhrase + `)$`)

	// currencyCode finds a rarer code, which could be a name unless the text says that money is in it.
	currencyCode = regexp.MustCompile(
		`(?i:\bcurrency\b(?: is)?|\b(?:amounts|prices|values)(?: are)? in)\W+([A-Z]{3})\b`)

	// Text on either side of a phrase shows that it is part of a word, belongs to one number, or is denied.
	notUnitBefore = regexp.MustCompile(`(?i)(?:\pL|\d[ -]?|\b(?:from|not|not in|than|instead of) +)$`)
	notUnitAfter  = regexp.MustCompile(`^(?:[\pL\d]| \d[\d,.]*(?:$|[^\d/-]))`)

	// Text on either side shows that the table's numbers are in the unit.
	unitBefore = regexp.MustCompile(`(?i)(?:^|[(\[\t:=–—-]|\b(?:in|are|is|as|units?|uom|currency)|` +
		`\b(?:` + numberNouns + `)) *$`)
	unitAfter = regexp.MustCompile(`(?i)^ +(?:` + numberNouns + `)\b`)

	conversionWords = regexp.MustCompile(`(?i)\b(?:converted|originally|formerly|previously|was|were)\b`)
	convertedBefore = regexp.MustCompile(`(?i)\bconverted\b.*\b(?:to|into) +$`)
)

const numberNouns = `readings?|values?|figures|data|amounts?|prices?|quantities|volumes?|usage|consumption|energy`

// unitsInTitle returns the units that a text gives or mentions, whether abbreviated or spelled out.
func unitsInTitle(text string) []titleUnit {
	const longest = 1000 // bounds the quadratic work
	text = text[:min(len(text), longest)]
	isHistory := conversionWords.MatchString(text)

	var units []titleUnit
	for _, span := range unitPhrase.FindAllStringIndex(text, -1) {
		before := text[:span[0]]
		phrase := text[span[0]:span[1]]
		after := text[span[1]:]
		stated, isUnit := parseUnit(phrase)
		if !isUnit || notUnitBefore.MatchString(before) || notUnitAfter.MatchString(after) {
			continue
		}
		if bareScale.MatchString(phrase) {
			stated.kind |= MW | MWh
		}
		isGiven := !isHistory && (unitBefore.MatchString(before) || unitAfter.MatchString(after))
		units = append(units, titleUnit{statedUnit: stated, isCertain: isGiven || convertedBefore.MatchString(before)})
	}

	for _, match := range currencyCode.FindAllStringSubmatch(text, -1) {
		stated, isUnit := parseUnit(match[1])
		if isUnit && stated.currency != "" && match[1] != "ALL" {
			units = append(units, titleUnit{statedUnit: stated, isCertain: !isHistory})
		}
	}
	return units
}

const (
	timeNouns = `(?i:\b(?:times|time ?stamps?|time ?zone|tz|time basis)\b)`

	// americanZone is a zone's name only after one of the timeNouns.
	americanZone = `(?i:eastern|central|mountain|pacific)\b`
)

var (
	zoneAfterNoun = regexp.MustCompile(timeNouns + `\D*?\b(` + spelledZonePattern + `|(?:` + zoneNamePattern + `)\b)|` +
		timeNouns + `(?i:\W|\b(?:are|is|in|us)\b)*(` + americanZone + `|[ECMP]T\b|(?i:utc|gmt)\b)`)
	zoneByItself = regexp.MustCompile(`\b(` + spelledZonePattern + `)|` +
		`(?:^|[(\[]|(?i:\bin|\btime:) +)(` + zoneNamePattern + `)(?i: time)?(?:$|[)\].,;\t])`)

	// eventWords show that a zone may be that of one event, such as the file's export, and not of the rows.
	eventWords   = regexp.MustCompile(`(?i)\d:\d\d|\d ?[ap]m\b|\b(?:exported|generated|printed|created|downloaded)\b`)
	convertedOut = regexp.MustCompile(`(?i)^.*\b(?:converted|shifted)\b(?:.*\b(?:to|into)\b|.*\bfrom\b.*)`)
)

// zoneInTitle returns the time zone that a text gives to the table's times, or nothing.
func zoneInTitle(text string) string {
	text = convertedOut.ReplaceAllString(text, "times in")
	if match := zoneAfterNoun.FindStringSubmatch(text); match != nil {
		return strings.Join(match[1:], "")
	}
	span := zoneByItself.FindStringIndex(text)
	if span == nil || eventWords.MatchString(text[:span[0]]) {
		return ""
	}
	return strings.Join(zoneByItself.FindStringSubmatch(text)[1:], "")
}

var (
	timesEnd = regexp.MustCompile(timeNouns + `.*(?i:\bend of (?:the |each |their )?(?:hour|interval|period))`)

	// oneEnd matches the end of one span, as in "the period ending 15 July" or "an outage in hour ending 14".
	// The first hour is left out, because "hour ending 1 to 24" says how hours are numbered.
	oneEnd = regexp.MustCompile(`(?i)\bperiod[-_ ]?end(?:ing)?\W+(?:(?:on|at|the|date)\W+)*` +
		`(?:\d|(?:` + monthWords + `|(?:mon|tues|wednes|thurs|fri|satur|sun)day|report|statement|close)\b)|` +
		`\b(?:hour|interval)[-_ ]?ending +0?(?:[2-9]|1\d|2[0-5])(?::\d\d)?(?:$|[^\d:])`)
)

const monthWords = `jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|` +
	`oct(?:ober)?|nov(?:ember)?|dec(?:ember)?`

// saysTimesEnd reports whether a text says that the table's times are the ends of their intervals.
func saysTimesEnd(text string) bool {
	return timesEnd.MatchString(text) || endWords.MatchString(oneEnd.ReplaceAllString(text, " "))
}
