package pricelookup

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// Locations indexes the hubs and reserve regions of a market.
type Locations struct {
	Hubs      map[string][]market.HubBus // the buses of each hub
	RegionsOf map[string][]string        // the regions that contain each bus, apart from the system

	regions        map[string]bool
	pricesSecurity bool // the design is contingency, in which a buyer's price depends on its security
}

// NewLocations indexes a market's hubs and regions.
func NewLocations(m *market.Market) *Locations {
	locs := &Locations{
		Hubs:           map[string][]market.HubBus{},
		RegionsOf:      map[string][]string{},
		regions:        map[string]bool{market.System: true},
		pricesSecurity: m.Design == market.Contingency,
	}
	for _, h := range m.Hubs {
		locs.Hubs[h.Hub] = append(locs.Hubs[h.Hub], h)
	}
	for _, r := range m.Regions {
		locs.regions[r.Region] = true
		if r.Region != market.System {
			locs.RegionsOf[r.Bus] = append(locs.RegionsOf[r.Bus], r.Region)
		}
	}
	return locs
}

// IsRegion reports whether a name is that of a region. The system is one.
func (locs *Locations) IsRegion(name string) bool { return locs.regions[name] }

// Contains reports whether a region contains a bus.
func (locs *Locations) Contains(region, bus string) bool {
	return region == market.System || slices.Contains(locs.RegionsOf[bus], region)
}

// SellerLevel is the null security level, at which all sellers and all reserves are priced.
var SellerLevel decimal.NullDecimal

// BuyerLevel returns the security level at which a buyer is priced. Under the contingency design that is the
// level that it asked for, or 1 if it asked for none. Under the other designs buyers are priced as sellers are.
func (locs *Locations) BuyerLevel(asked decimal.NullDecimal) decimal.NullDecimal {
	if !locs.pricesSecurity {
		return SellerLevel
	}
	if asked.Valid {
		return asked
	}
	return decimal.NewNullDecimal(decimal.NewFromInt(1))
}

// LevelText writes a security level as text that can be compared. The null level is empty.
func LevelText(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return security.Decimal.String()
}
