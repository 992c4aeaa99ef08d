package iso

import (
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

var (
	aemo  = &operator{"AEMO", mustLoadZone("Australia/Brisbane")} // market time is UTC+10 all year
	caiso = &operator{"CAISO", mustLoadZone("America/Los_Angeles")}
	ercot = &operator{"ERCOT", mustLoadZone("America/Chicago")}
	isone = &operator{"ISO-NE", mustLoadZone("America/New_York")}
	miso  = &operator{"MISO", mustLoadZone("Etc/GMT+5")} // Eastern Standard Time all year
	nyiso = &operator{"NYISO", mustLoadZone("America/New_York")}
	pjm   = &operator{"PJM", mustLoadZone("America/New_York")}
	spp   = &operator{"SPP", mustLoadZone("America/Chicago")}
)

const (
	da = market.DayAhead
	ha = market.HourAhead
	rt = market.RealTime
)

// What several of an operator's reports share.
var (
	aemoCadences = []cadence{
		{stage: rt, length: 30 * time.Minute, stampAtEnd: true},
		{stage: rt, length: 5 * time.Minute, stampAtEnd: true},
	}

	isoneFigures = map[heading]figure{
		"Locational Marginal Price|LMP":               lmp,
		"Energy Component|Energy":                     energy,
		"Marginal Loss Component|Loss Component|Loss": loss,
		"Congestion Component|Congestion":             congestion,
	}

	ercotHours = timeLayout{
		day:      "DeliveryDate",
		hour:     "HourEnding",
		repeated: "DSTFlag|RepeatedHourFlag",
		cadences: []cadence{{stage: da, length: time.Hour}},
	}
	ercotQuarters = timeLayout{
		day:      "DeliveryDate",
		hour:     "DeliveryHour|HourEnding",
		quarter:  "DeliveryInterval",
		repeated: "DSTFlag|RepeatedHourFlag",
		cadences: []cadence{{stage: rt, length: 15 * time.Minute}},
	}
	ercotReserves = map[string]figure{
		"REGUP": reserve(market.RegUp),
		"REGDN": reserve(market.RegDown),
		"RRS":   reserve(market.Spin),
		"NSPIN": reserve(market.NonSpin),
		"ECRS":  reserve("ecrs"),
	}

	misoHours = []cadence{
		{stage: da, length: time.Hour, fileNameHint: "da_lmp"},
		{stage: rt, length: time.Hour, fileNameHint: "rt_lmp"},
	}
	misoKinds = map[string]figure{"LMP": lmp, "MLC": loss, "MCC": congestion}

	nyisoRealTime = cadence{
		stage:        rt,
		length:       5 * time.Minute,
		stampAtEnd:   true,
		uneven:       true,
		fileNameHint: "realtime",
	}

	pjmRealTime = &priceLayout{
		report: report{operator: pjm, title: "LMPs"},
		timeLayout: timeLayout{
			stamp:    "datetime_beginning_utc",
			utc:      true,
			cadences: []cadence{{stage: rt, length: time.Hour}, {stage: rt, length: 5 * time.Minute}},
		},
		location: "pnode_name",
		id:       "pnode_id",
		current:  "row_is_current",
		version:  "version_nbr",
		figures: map[heading]figure{
			"total_lmp_rt":           lmp,
			"system_energy_price_rt": energy,
			"marginal_loss_price_rt": loss,
			"congestion_price_rt":    congestion,
		},
	}

	sppTimes = timeLayout{
		stamp: "GMTIntervalEnd|GMT Interval",
		utc:   true,
		cadences: []cadence{
			{stage: da, length: time.Hour, stampAtEnd: true},
			{stage: rt, length: 5 * time.Minute, stampAtEnd: true, fileNameHint: "rtbm"},
		},
	}
)

// caisoTimes is the time layout of a CAISO report, in which the market run RTM stands for the given stage.
func caisoTimes(rtm market.Stage) timeLayout {
	return timeLayout{
		stamp: "INTERVALSTARTTIME_GMT",
		end:   "INTERVALENDTIME_GMT",
		utc:   true,
		run:   "MARKET_RUN_ID",
		runs:  map[string]market.Stage{"DAM": da, "HASP": ha, "RTPD": ha, "RTM": rtm},
	}
}

// nyisoCustom is the layout of one of NYISO's custom reports, for zones or for generators. Its headings start with the
// name of the market run, as in "DAM Zonal LBMP". LBMP is NYISO's name for the LMP.
func nyisoCustom(run, stamp heading, c cadence) *priceLayout {
	headed := func(figure heading) heading { return run + " Zonal " + figure + "|" + run + " Gen " + figure }
	return &priceLayout{
		report:              report{operator: nyiso, title: "LBMPs, custom report"},
		timeLayout:          timeLayout{stamp: stamp, cadences: []cadence{c}},
		location:            "Zone Name|Gen Name",
		id:                  "Zone PTID|Gen PTID",
		subtractsCongestion: true,
		version:             headed("Price Version"),
		figures: map[heading]figure{
			headed("LBMP"):       lmp,
			headed("Losses"):     loss,
			headed("Congestion"): congestion,
		},
	}
}

// priceLayouts are tried in this order, and the first whose columns a file has is taken. So where one layout's columns
// include all of another's, the one with more must come first.
var priceLayouts = []*priceLayout{
	{
		report:     report{operator: aemo, title: "price and demand"},
		timeLayout: timeLayout{stamp: "SETTLEMENTDATE", cadences: aemoCadences},
		location:   "REGION",
		figures:    map[heading]figure{"RRP": lmp},
		rowFilter:  map[heading]string{"PERIODTYPE": "TRADE"},
	},
	{
		report: report{operator: aemo, title: "dispatch or trading prices", tagCells: 4},
		timeLayout: timeLayout{
			stamp: "SETTLEMENTDATE",
			cadences: []cadence{
				{stage: rt, length: 30 * time.Minute, stampAtEnd: true},
				{stage: rt, length: 5 * time.Minute, stampAtEnd: true, fileNameHint: "dispatch"},
			},
		},
		location:  "REGIONID",
		rowFilter: map[heading]string{"INTERVENTION": "0"},
		figures: map[heading]figure{
			"RRP":           lmp,
			"RAISEREGRRP":   reserve(market.RegUp),
			"LOWERREGRRP":   reserve(market.RegDown),
			"RAISE1SECRRP":  reserve("raise_1s"),
			"RAISE6SECRRP":  reserve("raise_6s"),
			"RAISE60SECRRP": reserve("raise_60s"),
			"RAISE5MINRRP":  reserve("raise_5min"),
			"LOWER1SECRRP":  reserve("lower_1s"),
			"LOWER6SECRRP":  reserve("lower_6s"),
			"LOWER60SECRRP": reserve("lower_60s"),
			"LOWER5MINRRP":  reserve("lower_5min"),
		},
	},
	{
		report:     report{operator: caiso, title: "LMPs"},
		timeLayout: caisoTimes(rt),
		location:   "NODE",
		value:      "MW|PRC|VALUE",
		kind:       "LMP_TYPE",
		kinds:      map[string]figure{"LMP": lmp, "MCE": energy, "MCL": loss, "MCC": congestion, "MGHG": unused},
	},
	{
		report:     report{operator: caiso, title: "ancillary service prices"},
		timeLayout: caisoTimes(ha), // real-time reserves are bought in the fifteen-minute market
		location:   "ANC_REGION",
		value:      "MW|PRC|VALUE",
		kind:       "XML_DATA_ITEM",
		kinds: map[string]figure{
			"RU_CLR_PRC":  reserve(market.RegUp),
			"RD_CLR_PRC":  reserve(market.RegDown),
			"SP_CLR_PRC":  reserve(market.Spin),
			"NS_CLR_PRC":  reserve(market.NonSpin),
			"RMU_CLR_PRC": unused,
			"RMD_CLR_PRC": unused,
		},
	},
	{
		report:       report{operator: ercot, title: "settlement point prices"},
		timeLayout:   ercotQuarters,
		location:     "SettlementPointName|SettlementPoint",
		id:           "SettlementPointType",
		qualifiedIDs: []string{"LZEW", "LZ_DCEW"},
		figures:      map[heading]figure{"SettlementPointPrice": lmp},
	},
	{
		report:     report{operator: ercot, title: "settlement point prices"},
		timeLayout: ercotHours,
		location:   "SettlementPoint|SettlementPointName",
		figures:    map[heading]figure{"SettlementPointPrice": lmp},
	},
	{
		report:     report{operator: ercot, title: "LMPs by bus"},
		timeLayout: ercotHours,
		location:   "BusName",
		figures:    map[heading]figure{"LMP": lmp},
	},
	{
		report:     report{operator: ercot, title: "prices for capacity"},
		timeLayout: ercotQuarters,
		value:      "MCPC",
		kind:       "AncillaryType|ASType",
		kinds:      ercotReserves,
	},
	{
		report:     report{operator: ercot, title: "prices for capacity"},
		timeLayout: ercotHours,
		value:      "MCPC",
		kind:       "AncillaryType|ASType",
		kinds:      ercotReserves,
	},
	{
		report:     report{operator: ercot, title: "prices for capacity, by year"},
		timeLayout: ercotHours,
		figures: map[heading]figure{
			"REGUP": ercotReserves["REGUP"],
			"REGDN": ercotReserves["REGDN"],
			"RRS":   ercotReserves["RRS"],
			"NSPIN": ercotReserves["NSPIN"],
			"ECRS":  ercotReserves["ECRS"],
		},
	},
	{
		report: report{operator: isone, title: "hourly LMPs", tagCells: 1},
		timeLayout: timeLayout{
			day:  "Date",
			hour: "Hour Ending",
			cadences: []cadence{
				{stage: da, length: time.Hour, fileNameHint: "dalmp"},
				{stage: rt, length: time.Hour, fileNameHint: "lmp_rt"},
			},
		},
		location: "Location Name|Location",
		id:       "Location ID",
		figures:  isoneFigures,
	},
	{
		report:     report{operator: isone, title: "five-minute LMPs", tagCells: 1},
		timeLayout: timeLayout{stamp: "Local Time", cadences: []cadence{{stage: rt, length: 5 * time.Minute}}},
		id:         "Location ID",
		figures:    isoneFigures,
	},
	{
		report:     report{operator: miso, title: "historical hourly LMPs", hasRemarks: true},
		timeLayout: timeLayout{day: "MARKET_DAY", hourColumns: true, cadences: misoHours},
		location:   "Node",
		id:         "Type",
		kind:       "Value",
		kinds:      misoKinds,
	},
	{
		report:     report{operator: miso, title: "hourly LMPs"},
		timeLayout: timeLayout{hourColumns: true, cadences: misoHours},
		location:   "Node",
		id:         "Type",
		kind:       "Value",
		kinds:      misoKinds,
	},
	{
		report: report{operator: miso, title: "LMPs by interval", hasRemarks: true},
		timeLayout: timeLayout{
			stamp:    "MKTHOUR_EST",
			cadences: []cadence{{stage: rt, length: time.Hour}, {stage: rt, length: 5 * time.Minute}},
		},
		location: "PNODENAME",
		figures:  map[heading]figure{"LMP": lmp, "LOSS_LMP|LOSSLMP": loss, "CON_LMP|CONGESTIONLMP": congestion},
	},
	{
		report: report{operator: nyiso, title: "LBMPs"},
		timeLayout: timeLayout{
			stamp:    "Time Stamp",
			zoneName: "Time Zone",
			cadences: []cadence{
				{stage: da, length: time.Hour, fileNameHint: "damlbmp", isDefault: true},
				{stage: rt, length: time.Hour, fileNameHint: "rtlbmp"},
				nyisoRealTime,
			},
		},
		location:            "Name",
		id:                  "PTID",
		subtractsCongestion: true,
		figures: map[heading]figure{
			"LBMP ($/MWHr)":                 lmp,
			"Marginal Cost Losses ($/MWHr)": loss,
			"Marginal Cost Congestion ($/MWHr)|Marginal Cost Congestion ($/MWH": congestion,
		},
	},
	nyisoCustom("DAM", "Eastern Date Hour", cadence{stage: da, length: time.Hour}),
	nyisoCustom("TWI", "Eastern Date Hour", cadence{stage: rt, length: time.Hour}),
	nyisoCustom("RTD", "RTD End Time Stamp", nyisoRealTime),
	{
		report: report{operator: nyiso, title: "ancillary service prices"},
		timeLayout: timeLayout{
			stamp:    "Time Stamp",
			zoneName: "Time Zone",
			cadences: []cadence{{stage: da, length: time.Hour, fileNameHint: "damasp"}, nyisoRealTime},
		},
		location: "Name",
		id:       "PTID",
		figures: map[heading]figure{
			"10 Min Spinning Reserve ($/MWHr)":                                       reserve(market.Spin),
			"10 Min Non-Synchronous Reserve ($/MWHr)|10 Min Non-Synchronous Reserve": reserve(market.NonSpin),
			"30 Min Operating Reserve ($/MWHr)|30 Min Operating Reserve ($/MWH":      reserve("reserve_30"),
			"NYCA Regulation Capacity ($/MWHr)|Regulation ($/MWHr)":                  reserve("regulation"),
		},
	},
	{
		report: report{operator: pjm, title: "LMPs"},
		timeLayout: timeLayout{
			stamp:    "datetime_beginning_utc",
			utc:      true,
			cadences: []cadence{{stage: da, length: time.Hour}},
		},
		location:     "pnode_name",
		id:           "pnode_id",
		current:      "row_is_current",
		version:      "version_nbr",
		secondSeries: pjmRealTime,
		figures: map[heading]figure{
			"total_lmp_da":           lmp,
			"system_energy_price_da": energy,
			"marginal_loss_price_da": loss,
			"congestion_price_da":    congestion,
		},
	},
	pjmRealTime,
	{
		report:     report{operator: spp, title: "LMPs by settlement location"},
		timeLayout: sppTimes,
		location:   "Settlement Location|Settlement Location Name",
		figures:    map[heading]figure{"LMP": lmp, "MEC": energy, "MLC": loss, "MCC": congestion},
	},
	{
		report:     report{operator: spp, title: "LMPs by bus"},
		timeLayout: sppTimes,
		location:   "Pnode|PNODE Name",
		figures:    map[heading]figure{"LMP": lmp, "MEC": energy, "MLC": loss, "MCC": congestion},
	},
	{
		report:     report{operator: spp, title: "reserve prices"},
		timeLayout: sppTimes,
		location:   "Reserve Zone",
		figures: map[heading]figure{
			"RegUP|RegUPService": reserve(market.RegUp),
			"RegDN|RegDNService": reserve(market.RegDown),
			"Spin":               reserve(market.Spin),
			"Supp":               reserve(market.NonSpin),
			"RampUP":             reserve("ramp_up"),
			"RampDN":             reserve("ramp_down"),
			"UncUP":              reserve("uncertainty_up"),
		},
	},
}

var rightsLayouts = []*rightsLayout{
	{
		report:     report{operator: ercot, title: "CRR auction results"},
		id:         "CRR_ID",
		holder:     "AccountHolder",
		source:     "Source",
		sink:       "Sink",
		mw:         "MW",
		firstDay:   "StartDate",
		lastDay:    "EndDate",
		side:       "BidType",
		bought:     "BUY",
		sold:       "SELL",
		hedge:      "HedgeType",
		obligation: "OBL",
		option:     "OPT",
		block:      "TimeOfUse",
		blocks: map[string]market.TimeOfUse{
			"PeakWD":   market.Peak,
			"PeakWE":   market.WeekendPeak,
			"Off-peak": market.Night,
		},
		advice: "ERCOT's blocks need the settings timezone America/Chicago and peak_hours 06:00-22:00, " +
			"and the NERC holidays in the table holidays.",
	},
	{
		report:   report{operator: nyiso, title: "TCC auction awards", hasRemarks: true, footer: "Report Created"},
		source:   "POI Name",
		sink:     "POW Name",
		mw:       "TCCs Awarded",
		firstDay: "Start Date",
		lastDay:  "End Date",
		price:    "MCP ($/TCC-Period Duration)",
		side:     "Award Type",
		bought:   "Bid",
		sold:     "Offer",
	},
}

// refusedReports are tried before priceLayouts, since some have all the columns of a report of prices.
var refusedReports = []*refusedReport{
	{
		report:  report{operator: caiso, title: "ancillary service requirements or results"},
		columns: []heading{"ANC_REGION", "RESULT_TYPE"},
		reason:  "which hold quantities, not prices",
	},
	{
		report:  report{operator: ercot, title: "SCED prices"},
		columns: []heading{"SCEDTimestamp", "LMP|MCPC"},
		reason:  "which are not settled on: download the settlement point prices, NP6-905-CD",
	},
	{
		report:  report{operator: ercot, title: "CRR auction bids and offers"},
		columns: []heading{"HedgeType", "BidPricePerMWH"},
		reason:  "not the awards: download the market results",
	},
	{
		report:  report{operator: isone, title: "LMPs of the latest hours"},
		columns: []heading{"Local Date", "Local Time", "Location ID"},
		reason:  "which name no location: download the day's hourly LMP report",
	},
	{
		report:  report{operator: nyiso, title: "old ancillary service prices"},
		columns: []heading{"Time Stamp", "East 10 Min Spinning Reserve ($/MWHr)"},
		reason:  "which are for East and West, and name no zone",
	},
	{
		report:  report{operator: pjm, title: "ancillary service prices"},
		columns: []heading{"datetime_beginning_utc", "ancillary_service"},
		reason:  "which cannot be imported: add the rows that you need to the table prices",
	},
	{
		report:  report{operator: spp, title: "market clearing totals"},
		columns: []heading{"GMTIntervalEnd", "SMP"},
		reason:  "which hold no price at a settlement location: download DA-LMP-SL or DA-MCP",
	},
	{
		report:  report{operator: spp, title: "binding constraints"},
		columns: []heading{"GMTIntervalEnd", "Constraint Name"},
		reason:  "which hold no price at a settlement location: download DA-LMP-SL or RTBM-LMP-SL",
	},
	{
		report:  report{operator: spp, title: "monthly LMPs"},
		columns: []heading{"Price Type", "HE01"},
		reason:  "whose hours do not say their timeLayout: download the daily files",
	},
}
