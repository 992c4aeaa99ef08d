package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/shopspring/decimal"
)

// awkward draws integers of every size, and often those at which int64 gives out.
func awkward(rng *rand.Rand) int64 {
	edges := []int64{0, 1, -1, 5, math.MaxInt64, math.MinInt64, math.MinInt64 + 1, 1 << 32, 3037000500}
	switch rng.IntN(5) {
	case 0:
		return edges[rng.IntN(len(edges))]
	case 1:
		return powersOfTen[rng.IntN(len(powersOfTen))]
	}
	return int64(rng.Uint64()) >> rng.IntN(64)
}

func randomFraction(rng *rand.Rand) (Fraction, *big.Rat) {
	num := awkward(rng)
	den := awkward(rng)
	if den == 0 {
		return Fraction{}, new(big.Rat)
	}
	return Ratio(num, den), big.NewRat(num, den)
}

func TestArithmeticMatchesBigRat(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 30_000 {
		x, a := randomFraction(rng)
		y, b := randomFraction(rng)
		check := func(op string, got Fraction, want *big.Rat) {
			t.Helper()
			if got.Rat().Cmp(want) != 0 || got.Neg().Rat().Cmp(new(big.Rat).Neg(want)) != 0 {
				t.Fatalf("%v %s %v = %v, want %v", a, op, b, got, want)
			}
			if back, err := Parse(
				got.String(),
			); err != nil || back.Cmp(got) != 0 ||
				got.String() != narrow(want).String() {
				t.Fatalf("%v is written %q and read back as %v, %v", want, got, back, err)
			}
		}
		check("+", x.Add(y), new(big.Rat).Add(a, b))
		check("-", x.Sub(y), new(big.Rat).Sub(a, b))
		check("×", x.Mul(y), new(big.Rat).Mul(a, b))
		if b.Sign() != 0 {
			check("÷", x.Quo(y), new(big.Rat).Quo(a, b))
		}
		if x.Cmp(y) != a.Cmp(b) {
			t.Fatalf("Cmp(%v, %v) = %d", a, b, x.Cmp(y))
		}
	}
}

// The decimal package is the reference for a line: quantity × price × hours, divided last.
func TestRoundingMatchesDecimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 30_000 {
		quantity := decimal.New(awkward(rng), 2-rng.Int32N(24))
		price := decimal.New(awkward(rng), -rng.Int32N(8))
		seconds := 1 + rng.Int64N(7200)
		places := rng.Int32N(22)
		product := quantity.Mul(price).Mul(decimal.NewFromInt(seconds))
		hour := decimal.NewFromInt(3600)
		line := Of(quantity).Mul(Of(price)).Mul(Ratio(seconds, 3600))

		if got, want := line.Decimal(places), product.DivRound(hour, places); !got.Equal(want) {
			t.Fatalf("%v rounds to %v at %d places, want %v", line, got, places, want)
		}
		if want, _ := product.QuoRem(hour, places); line.Truncate(places).Cmp(Of(want)) != 0 {
			t.Fatalf("%v is cut to %v at %d places, want %v", line, line.Truncate(places), places, want)
		}
		if got := Of(quantity).String(); got != quantity.String() {
			t.Fatalf("%v is written %s", quantity, got)
		}
	}
}

func TestHalvesRoundAwayFromZero(t *testing.T) {
	cases := map[string]string{"0.005": "0.01", "-0.005": "-0.01", "0.025": "0.03", "-0.00499": "0", "200/3": "66.67"}
	for text, want := range cases {
		if x, err := Parse(text); err != nil || x.Round(2).String() != want {
			t.Errorf("%s rounds to %v (%v), want %s", text, x.Round(2), err, want)
		}
	}
}

func TestParseRefusesOtherForms(t *testing.T) {
	for _, text := range []string{"", "-", "1e9", "1/0", "1.5/2", ".5", "5.", "0x10", "1/-2", "+1", "--1", "NaN"} {
		if x, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %v, want an error", text, x)
		}
	}
}
