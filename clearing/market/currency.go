package market

import (
	"slices"
	"strings"
)

// A Currency is an ISO 4217 code, such as USD.
type Currency string

// minorDigits lists the currencies whose minor unit is not a hundredth. It is
// kept here, not in a library, because old runs must replay to the same amounts.
var minorDigits = map[int32]string{
	0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
	3: "BHD IQD JOD KWD LYD OMR TND",
	4: "CLF UYW",
}

// Digits returns the number of decimal places in the currency's minor unit.
func (c Currency) Digits() int32 {
	for digits, codes := range minorDigits {
		if slices.Contains(strings.Fields(codes), string(c)) {
			return digits
		}
	}
	return 2
}
