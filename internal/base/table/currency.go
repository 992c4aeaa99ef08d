package table

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/currency"
)

// currencyNames maps words, and dollar signs with a country's letters, to the ISO 4217 code or sign that they mean.
var currencyNames = map[string]string{
	"us$": "USD", "usdollar": "USD", "a$": "AUD", "au$": "AUD", "c$": "CAD", "ca$": "CAD", "nz$": "NZD", "r$": "BRL",
	"hk$": "HKD", "s$": "SGD", "mx$": "MXN", "zł": "PLN", "kč": "CZK", "rmb": "CNY", "yuan": "CNY", "yen": "JPY",
	"dollar": "$", "peso": "$", "euro": "EUR", "pound": "£", "sterling": "GBP", "kr": "kr",
	"canadiandollar": "CAD", "australiandollar": "AUD", "newzealanddollar": "NZD", "swissfranc": "CHF", "rupee": "INR",
	"britishpound": "GBP", "poundssterling": "GBP", "britishpoundssterling": "GBP",
}

var plainSign = regexp.MustCompile(`^\p{Sc}$`)

// parseCurrency returns the ISO 4217 code, or the sign, that a text in lower case stands for.
func parseCurrency(text string) (string, bool) {
	if known, ok := currencyNames[strings.TrimSuffix(text, "s")]; ok {
		return known, true
	}
	if plainSign.MatchString(text) && text != "¢" {
		return text, true
	}
	code, err := currency.ParseISO(strings.Trim(text, "$€£"))
	return code.String(), err == nil && code != currency.XXX
}

// currencyFits reports whether a sign or code can stand for a currency. Many share a sign, such as $ or ¥.
func currencyFits(stated, code string) bool {
	if stated == "" || code == "" || stated == code || stated == "¤" {
		return true
	}
	unit, err := currency.ParseISO(code)
	if err != nil {
		return len(stated) != len(code) || plainSign.MatchString(stated) // the code is newer than the library's signs
	}
	return strings.HasSuffix(fmt.Sprint(currency.NarrowSymbol(unit)), stated)
}

var signInNumber = regexp.MustCompile(`[A-Z]{0,2}\p{Sc}`)

// checkCurrencySigns checks each currency sign in the cell against the column's unit and the style's currency.
func (f *Field) checkCurrencySigns() {
	if strings.Trim(f.cell, "0123456789.,-") == "" {
		return
	}
	for _, sign := range signInNumber.FindAllString(f.cell, -1) {
		f.checkShownUnit(sign)
	}
}
