package number

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/shopspring/decimal"
)

func TestFloatIsTheNearest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 20_000 {
		d := decimal.New(random.Int64()>>random.IntN(63)*int64(1-2*random.IntN(2)), int32(3-random.IntN(30)))
		if got, want := Float(d), d.InexactFloat64(); got != want {
			t.Fatalf("Float(%s) = %v, want %v", d, got, want)
		}
	}
}

func TestPublish(t *testing.T) {
	for value, want := range map[float64]string{
		2.0 / 3: "0.666667", -2.0 / 3: "-0.666667", -1e-9: "0", 4.9e-7: "0", 123456789012.25: "123456789012.25",

		// A half goes away from zero, from either side.
		math.Nextafter(10.0000005, 0): "10.000001", math.Nextafter(10.0000005, 11): "10.000001",
		math.Nextafter(-10.0000005, 0): "-10.000001", math.Nextafter(-1000000.0000005, 0): "-1000000.000001",
	} {
		if got := Publish(value).String(); got != want {
			t.Errorf("Publish(%v) = %s, want %s", value, got, want)
		}
	}
}
