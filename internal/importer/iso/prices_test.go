package iso

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

// The headers of the made-up files.
const (
	caisoHead = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,PRC\n"
	ercotHead = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
	ercotRT   = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag," +
		"Settlement Point Name,Settlement Point Type,Settlement Point Price\n"
	isoneHead = "H,Date,Hour Ending,Location ID,Location Name,Location Type,Locational Marginal Price\n" +
		"H,Date,HE,String,String,String,Number\n"
	isoneFive = "C,Report for: 11/01/2026 - 11/01/2026\n" +
		"H,Location ID,Local Time,Energy Component,Congestion Component,Loss Component,LMP\n"
	nyisoHead  = "Time Stamp,Name,PTID,LBMP ($/MWHr)\n"
	pjmHead    = "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_rt,row_is_current,version_nbr\n"
	sppHead    = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC\n"
	pjmTwoRows = pjmHead + "3/4/2026 3:00:00 AM,1,A,10,True,1\n3/4/2026 4:00:00 AM,1,A,11,True,1\n"
)

func misoHoursOf(first string) string { return first + strings.Repeat(",", 23) + "\n" }

func misoHead() string {
	head := "Node,Type,Value"
	for i := range 24 {
		head += fmt.Sprintf(",HE %d", i+1)
	}
	return head + "\n"
}

// samples are made-up files, and the rows that they give.
var samples = map[string]struct{ text, want string }{
	"AEMO's half hours, without forecasts": {
		"REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nSA1,2020/01/01 00:30:00,9,50,TRADE\n" +
			"SA1,2020/01/01 01:00:00,9,-7,TRADE\nSA1,2020/01/01 01:30:00,9,1,PD\n",
		"RT 2020-01-01T00:00:00+10:00 30 SA1 energy 50\nRT 2020-01-01T00:30:00+10:00 30 SA1 energy -7",
	},
	"AEMO's dispatch, among other tables": {
		"C,NEMP.WORLD,DISPATCHIS\nI,DISPATCH,LOCAL_PRICE,1,SETTLEMENTDATE,DUID\n" +
			strings.Repeat("D,DISPATCH,LOCAL_PRICE,1,x,y\n", 60) +
			"I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,RAISEREGRRP\n" +
			"D,DISPATCH,PRICE,5,2026/08/08 20:30:00,SA1,0,80,4\nD,DISPATCH,PRICE,5,2026/08/08 20:30:00,SA1,1,99,9\n" +
			"I,DISPATCH,REGIONSUM,9,SETTLEMENTDATE,REGIONID,INTERVENTION,TOTALDEMAND,X\n" +
			"D,DISPATCH,REGIONSUM,9,2026/08/08 20:30:00,SA1,0,1760,1\nC,END OF REPORT,68\n",
		"RT 2026-08-08T20:25:00+10:00 5 SA1 energy 80\nRT 2026-08-08T20:25:00+10:00 5 SA1 reg_up 4",
	},
	"CAISO's fifteen minutes, with greenhouse gas": {
		caisoHead + strings.ReplaceAll("@MCC,1\n@MGHG,4\n@LMP,35.5\n@MCE,30\n@MCL,.5\n", "@",
			"2026-07-15T07:00:00-00:00,2026-07-15T07:15:00-00:00,N,RTPD,"),
		"HA 2026-07-15T00:00:00-07:00 15 N energy 35.5 30 0.5 1",
	},
	"CAISO's reserves, without mileage": {
		"INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,ANC_TYPE,ANC_REGION,MARKET_RUN_ID,XML_DATA_ITEM,MW\n" +
			strings.ReplaceAll("@SR,AS_CAISO,DAM,SP_CLR_PRC,2\n@RMU,AS_CAISO,DAM,RMU_CLR_PRC,7\n", "@",
				"2026-07-15T07:00:00-00:00,2026-07-15T08:00:00-00:00,"),
		"DA 2026-07-15T00:00:00-07:00 60 AS_CAISO spin 2",
	},
	"ERCOT's quarters as the clocks go back": {
		ercotRT + "11/01/2026,2,4,Y,Z,LZ,2\n11/01/2026,2,4,N,Z,LZ,1\n11/01/2026,2,4,Y,Z,LZEW,3\n",
		"RT 2026-11-01T01:45:00-05:00 15 Z energy 1\nRT 2026-11-01T01:45:00-06:00 15 Z energy 2\n" +
			"RT 2026-11-01T01:45:00-06:00 15 Z (LZEW) energy 3",
	},
	"ERCOT's hours after a German spreadsheet": {
		"DeliveryDate;HourEnding;SettlementPoint;SettlementPointPrice;DSTFlag\n15.07.2026;24:00:00;Z;1.234,5;N\n",
		"DA 2026-07-15T23:00:00-05:00 60 Z energy 1234.5",
	},
	"ERCOT's whole numbers with a point": {
		ercotRT + "07/15/2026,10.0,2.0,N,Z,LZ,2\n",
		"RT 2026-07-15T09:15:00-05:00 15 Z energy 2",
	},
	"ERCOT's buses": {
		"DeliveryDate,HourEnding,BusName,LMP,DSTFlag\n03/04/2026,01:00,B,7,N\n",
		"DA 2026-03-04T00:00:00-06:00 60 B energy 7",
	},
	"ERCOT's yearly reserves": {
		"Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP ,ECRS\n01/02/2022,01:00,N,4,2,\n",
		"DA 2022-01-02T00:00:00-06:00 60 system reg_down 4\nDA 2022-01-02T00:00:00-06:00 60 system reg_up 2",
	},
	"ERCOT's real-time reserves": {
		"DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC\n01/02/2026,1,2,N,RRS,3\n",
		"RT 2026-01-02T00:15:00-06:00 15 system spin 3",
	},
	"ISO-NE as the clocks go back": {
		"C,Real-Time Energy Market Hourly LMP Report\n" + isoneHead + "D,11/01/2026,02,1,A,HUB,1\n" +
			"D,11/01/2026,02X,1,A,HUB,2\nD,11/01/2026,03,1,A,HUB,3\nT,3 lines\n",
		"RT 2026-11-01T01:00:00-04:00 60 A energy 1\nRT 2026-11-01T01:00:00-05:00 60 A energy 2\n" +
			"RT 2026-11-01T02:00:00-05:00 60 A energy 3",
	},
	"ISO-NE as the clocks go forward, by either name for the hour": {
		"C,Day-Ahead Energy Market Hourly LMP Report\n" + isoneHead + "D,03/08/2026,02,1,A,HUB,1\n" +
			"D,03/08/2026,03,2,B,HUB,2\nD,03/08/2026,04,1,A,HUB,3\nT,3 lines\n",
		"DA 2026-03-08T01:00:00-05:00 60 A energy 1\nDA 2026-03-08T01:00:00-05:00 60 B energy 2\n" +
			"DA 2026-03-08T03:00:00-04:00 60 A energy 3",
	},
	"ISO-NE's preliminary hours": {
		"C,Real-Time Energy Market Hourly LMP Report\nH,Date,Hour Ending,Location,LMP,Energy,Congestion,Loss\n" +
			"D,07/04/2026,01,A,6,3,2,1\nT,1 lines\n",
		"RT 2026-07-04T00:00:00-04:00 60 A energy 6 3 1 2",
	},
	"ISO-NE's five minutes as the clocks go back": {
		isoneFive + "D,7,01:55:00,3,2,1,6\nD,7,01:00:00,4,2,1,7\nT,2 lines\n",
		"RT 2026-11-01T01:55:00-04:00 5 7 energy 6 3 1 2\nRT 2026-11-01T01:00:00-05:00 5 7 energy 7 4 1 2",
	},
	"ISO-NE's latest five minutes": {
		"H,Location ID,Local Time,LMP\nD,7,2026-07-04 01:15:00,6\nT,1 lines\n",
		"RT 2026-07-04T01:15:00-04:00 5 7 energy 6",
	},
	"CAISO's real-time reserves, which are for fifteen minutes": {
		"INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,XML_DATA_ITEM,MARKET_RUN_ID,MW,ANC_REGION\n" +
			"2026-07-15T07:00Z,2026-07-15T07:15Z,RU_CLR_PRC,RTM,2,AS_CAISO\n",
		"HA 2026-07-15T00:00:00-07:00 15 AS_CAISO reg_up 2",
	},
	"NYISO's custom report of generators' real-time hours": {
		"Eastern Date Hour,Gen Name,Gen PTID,TWI Gen LBMP,TWI Gen Losses,TWI Gen Congestion\n" +
			"2026/07/15 00:00:00,A,1,30,1,-7\n",
		"RT 2026-07-15T00:00:00-04:00 60 A energy 30 22 1 7",
	},
	"PJM's two stages in one file": {
		"datetime_beginning_utc,pnode_id,pnode_name,total_lmp_rt,total_lmp_da\n2026-07-15T04:00:00,7,A,1,2\n" +
			"2026-07-15T05:00:00,7,A,3,4\n",
		"DA 2026-07-15T00:00:00-04:00 60 A energy 2\nDA 2026-07-15T01:00:00-04:00 60 A energy 4\n" +
			"RT 2026-07-15T00:00:00-04:00 60 A energy 1\nRT 2026-07-15T01:00:00-04:00 60 A energy 3",
	},
	"MISO in summer": {
		"Realtime Market LMPs\n07/04/2026\n\n" + misoHead() + misoHoursOf("A,Hub,LMP,30") +
			misoHoursOf("A,Hub,MCC,-.5") + misoHoursOf("A,Hub,MLC,2"),
		"RT 2026-07-04T00:00:00-05:00 60 A energy 30 28.5 2 -0.5",
	},
	"MISO's history": {
		"Day-Ahead LMPs\nMARKET_DAY," + misoHead() + misoHoursOf("7/4/2026,A,Hub,LMP,30"),
		"DA 2026-07-04T00:00:00-05:00 60 A energy 30",
	},
	"MISO's five minutes": {
		"Weekly\n\nMKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP\n07/04/2026 00:05,A,30,1,2\n\nA disclaimer\n",
		"RT 2026-07-04T00:05:00-05:00 5 A energy 30 27 2 1",
	},
	"NYISO's old header, and its sign": {
		"Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWH\n" +
			"03/01/2016 00:05:00,A,1,30,1,-7\n",
		"RT 2016-03-01T00:00:00-05:00 5 A energy 30 22 1 7",
	},
	"NYISO's odd stamp in the second pass only": {
		nyisoHead + "11/01/2026 01:55:00,A,1,1\n11/01/2026 01:00:00,A,1,2\n11/01/2026 01:01:30,A,1,3\n",
		"RT 2026-11-01T01:50:00-04:00 300 A energy 1\nRT 2026-11-01T01:55:00-04:00 300 A energy 2\n" +
			"RT 2026-11-01T01:00:00-05:00 90 A energy 3",
	},
	"NYISO's interval across the hour": {
		nyisoHead + "07/15/2026 00:55:00,A,1,1\n07/15/2026 01:01:30,A,1,2\n",
		"RT 2026-07-15T00:50:00-04:00 300 A energy 1\nRT 2026-07-15T00:55:00-04:00 300 A energy 2\n" +
			"RT 2026-07-15T01:00:00-04:00 90 A energy 2",
	},
	"NYISO's reserves, by their zone column": {
		"Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr)\n11/01/2026 01:00,EST,A,1,2\n" +
			"11/01/2026 01:00,EDT,A,1,1\n",
		"DA 2026-11-01T01:00:00-04:00 60 A spin 1\nDA 2026-11-01T01:00:00-05:00 60 A spin 2",
	},
	"NYISO's custom day-ahead report": {
		"Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Congestion\n" +
			"2026/07/15 00:00:00,A,1,30,1,-7\n",
		"DA 2026-07-15T00:00:00-04:00 60 A energy 30 22 1 7",
	},
	"NYISO's custom real-time report": {
		"RTD End Time Stamp,Zone Name,Zone PTID,RTD Zonal LBMP\n2026/07/15 01:00:00,A,1,30\n",
		"RT 2026-07-15T00:55:00-04:00 5 A energy 30",
	},
	"PJM's nodes of one name": {
		"datetime_beginning_utc,pnode_id,pnode_name,total_lmp_da\n2026-07-15T04:00:00,7,A,1.1234567\n" +
			"2026-07-15T04:00:00,8,A,2\n2026-07-15T04:00:00,9,=B,3\n",
		"DA 2026-07-15T00:00:00-04:00 60 '=B energy 3\nDA 2026-07-15T00:00:00-04:00 60 A (7) energy 1.1234567\n" +
			"DA 2026-07-15T00:00:00-04:00 60 A (8) energy 2",
	},
	"PJM's correction": {
		pjmHead + "3/4/2026 5:05:00 AM,1,A,10,False,1\n3/4/2026 5:05:00 AM,1,A,12,True,2\n",
		"RT 2026-03-04T00:05:00-05:00 5 A energy 12",
	},
	"SPP's daily real-time file": {
		"Interval,GMT Interval,Settlement Location Name,PNODE Name,LMP,MLC,MCC,MEC\n,11/01/2026 07:05:00,A,P,6,1,2,3\n",
		"RT 2026-11-01T01:00:00-06:00 5 A energy 6 3 1 2",
	},
	"SPP's buses": {
		"Interval,GMTIntervalEnd,Pnode,LMP\n,11/02/2026 06:05:00,P,6\n",
		"RT 2026-11-02T00:00:00-06:00 5 P energy 6",
	},
	"SPP's reserves": {
		"Interval,GMTIntervalEnd,Reserve Zone,RegUPService, RegUPMile\n,11/02/2026 06:05:00,4,6,1\n",
		"RT 2026-11-02T00:00:00-06:00 5 4 reg_up 6",
	},
}

func TestLayouts(t *testing.T) {
	for name, sample := range samples {
		paths := save(t, "download.csv", sample.text)
		dir := t.TempDir()
		for range 2 { // importing again changes nothing
			if outcome, err := ImportPrices(paths, dir, PriceOptions{}); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if got := brief(outcome); got != sample.want {
				t.Errorf("%s: got\n%s\nwant\n%s", name, got, sample.want)
			}
		}
	}
}

func TestFlagsAndNamesSayWhatAFileCannot(t *testing.T) {
	const (
		sppHour    = sppHead + ",11/02/2026 07:00:00,A,P,6,1,2,3\n"
		nyisoHours = nyisoHead + "07/15/2026 00:00,A,1,1\n07/15/2026 01:00,A,1,2\n"
	)
	for _, test := range []struct {
		name, text string
		options    PriceOptions
		want       string
	}{
		{"a.csv", sppHour, PriceOptions{Stage: da}, "DA 2026-11-02T00:00:00-06:00 60"},
		{"a.csv", sppHour, PriceOptions{Stage: rt}, "RT 2026-11-02T00:55:00-06:00 5"},
		{"RTBM-LMP-SL.csv", sppHour, PriceOptions{}, "RT 2026-11-02T00:55:00-06:00 5"},
		{"a.csv", nyisoHours, PriceOptions{Stage: rt}, "RT 2026-07-15T00:00:00-04:00 60"},
		{"20260715rtlbmp_zone.csv", nyisoHours, PriceOptions{}, "RT 2026-07-15T00:00:00-04:00 60"},
		{"realtime.csv", nyisoHours, PriceOptions{}, "DA 2026-07-15T00:00:00-04:00 60"},
		{
			"a.csv",
			nyisoHead + "07/15/2026 00:05:00,A,1,1\n07/15/2026 00:15:00,A,1,2\n",
			PriceOptions{Length: 10 * time.Minute},
			"00:05:00-04:00 10 A",
		},
		{
			"a.csv",
			pjmHead + "3/4/2026 5:00:00 AM,1,A,10,True,1\n",
			PriceOptions{Length: 5 * time.Minute},
			"RT 2026-03-04T00:00:00-05:00 5",
		},
		{
			"a.csv",
			pjmTwoRows + "3/4/2026 4:00:00 AM,2,A,12,True,1\n",
			PriceOptions{Locations: []string{"2"}},
			"60 A energy 12",
		},
		{"a.csv", pjmTwoRows, PriceOptions{Locations: []string{"A (1)"}}, "60 A (1) energy 10"},
		{
			"a.csv",
			samples["CAISO's fifteen minutes, with greenhouse gas"].text,
			PriceOptions{Stage: rt},
			"RT 2026-07-15T00:00:00-07:00 15",
		},
	} {
		outcome := must(ImportPrices(save(t, test.name, test.text), t.TempDir(), test.options))
		if got := brief(outcome); !strings.Contains(got, test.want) {
			t.Errorf("got\n%s\nwant %s", got, test.want)
		}
	}
}

func TestFaults(t *testing.T) {
	for _, test := range []struct {
		texts   []string
		options PriceOptions
		want    string
	}{
		{texts: []string{""}, want: "it is empty"},
		{texts: []string{"<html>\n"}, want: "download the report as CSV"},
		{texts: []string{"a,b\n1,2\n"}, want: "no row has the columns"},
		{texts: []string{"No data exists for this period.\n"}, want: "had no data for that day"},
		{
			texts: []string{"datetime_beginning_ept,pnode_name,total_lmp_da\n"},
			want:  "with the column datetime_beginning_utc",
		},
		{
			texts: []string{"H,Location ID,Local Time,LMP\nD,7,01:15:00,6\nD,7,01:20:00,6\n"},
			want:  "has no date above its header",
		},
		{
			texts: []string{strings.ReplaceAll(isoneFive, "11/01", "03/08") + "D,7,02:00:00,3,2,1,6\n"},
			want:  "is skipped",
		},
		{texts: []string{zipped("a.xml", "<a/>\n")}, want: "download the report as CSV"},
		{texts: []string{pjmHead}, want: "no current prices"},
		{texts: []string{"SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n"}, want: "is ERCOT's SCED prices"},
		{texts: []string{sppHead + ",11/02/2026 07:00:00,A,P,6,1,2,3\n"}, want: "give --stage DA, or --stage RT"},
		{
			texts: []string{pjmHead + "3/4/2026 5:00:00 AM,1,A,10,True,1\n"},
			want:  "--minutes 60, or --stage RT --minutes 5",
		},
		{texts: []string{pjmHead + "3/4/2026 5:01:00 AM,1,A,10,True,1\n"}, want: "do not fall on the intervals"},
		{
			texts: []string{pjmHead + "3/4/2026 5:05:00 AM,1,A,n/a,True,1\n"},
			want:  `row 2, column total_lmp_rt: "n/a" is not a number`,
		},
		{
			texts: []string{pjmTwoRows, strings.Replace(pjmTwoRows, ",11,", ",12,", 1)},
			want:  "1.csv, row 3: the price of energy at \"A\" in RT 2026-03-03T23:00:00-05:00 is 12 here, but 11 in",
		},
		{texts: []string{pjmTwoRows, pjmHead + "3/4/2026 3:05:00 AM,1,A,10,True,1\n"}, want: "one series of intervals"},
		{texts: []string{pjmTwoRows, ercotHead}, want: "a market has one operator"},
		{texts: []string{ercotHead + "07/15/2026,25:00,A,1,N\n"}, want: "is not an hour ending"},
		{texts: []string{ercotRT + "07/15/2026,1,5,N,Z,LZ,2\n"}, want: "is not a quarter"},
		{texts: []string{ercotHead + "07/15/2026,02:00,A,1,Y\n"}, want: "do not go back then"},
		{
			texts: []string{strings.ReplaceAll(ercotHead, ",", ";") + "03.04.2026;02:00;A;1;N\n"},
			want:  "day or the month first",
		},
		{texts: []string{nyisoHead + "11/01/2026 02:00,A,1,1\n11/01/2026 01:00,A,1,2\n"}, want: "not sorted"},
		{
			texts: []string{"Day Ahead\n" + misoHead() + misoHoursOf("A,Hub,LMP,30")},
			want:  "has no date above its header",
		},
		{texts: []string{caisoHead + "2026-07-15T07:00Z,2026-07-15T08:00Z,N,RUC,LMP,1\n"}, want: `"RUC" is not one of`},
		{[]string{pjmTwoRows}, PriceOptions{Stage: da}, "holds real-time prices by its own account"},
		{[]string{pjmTwoRows}, PriceOptions{Length: 15 * time.Minute}, "no interval of the 15 minutes"},
		{[]string{pjmTwoRows}, PriceOptions{Locations: []string{"a"}}, `did you mean "A"?`},
	} {
		var files []string
		for i, text := range test.texts {
			files = append(files, fmt.Sprintf("%d.csv", i), text)
		}
		dir := t.TempDir()
		_, err := ImportPrices(save(t, files...), dir, test.options)
		faults, _ := errors.AsType[table.Faults](err)
		if len(faults) != 1 || !strings.Contains(err.Error(), test.want) || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("got %v\nwant nothing written, and just: %s", err, test.want)
		}
	}
}

func TestWarnings(t *testing.T) {
	const isoneDay = "C,Day-Ahead\n" + isoneHead + "D,07/15/2026,24,1,A,HUB,1\n"
	for _, test := range []struct{ text, want string }{
		{pjmTwoRows, ""},
		{pjmTwoRows + "3/4/2026 5:00:00 AM,", "row 4: the file is cut off in this row"},
		{pjmTwoRows + `"3/4/2026 5:0`, "row 4: the file is cut off in this row"},
		{strings.TrimSpace(pjmTwoRows), "its last cell may be cut off"},
		{pjmTwoRows + "3/4/2026 5:00:00 AM,1,A,1,True,1\n", "before the day ends"},
		{
			pjmTwoRows + "3/4/2026 1:00:00 AM,1,A,1,True,1\n",
			`no RT price from 2026-03-03T21:00:00-05:00 to 2026-03-03T22:00:00-05:00 for energy at "A"`,
		},
		{pjmTwoRows + "3/4/2026 3:00:00 AM,2,B,1,True,1\n", `to 2026-03-04T00:00:00-05:00 for energy at "B"`},
		{
			nyisoHead + "07/15/2026 23:50:00,A,1,1\n07/16/2026 00:00:00,A,1,1\n",
			"no RT price from 2026-07-15T23:50:00-04:00 to 2026-07-15T23:55:00-04:00",
		},
		{nyisoHead + "07/15/2026 23:57,A,1,1\n07/16/2026 00:00,A,1,1\n", "no seconds"},
		{nyisoHead + "07/15/2026 22:00,A,1,1\n07/15/2026 23:00,A,1,1\n", "is taken as day-ahead"},
		{sppHead + ",11/03/2026 05:55,A,P,6,1,2,3\n,11/03/2026 06:00,A,P,6,,,3\n", "lacks components"},
		{isoneDay, "has no closing row"},
		{isoneDay + "T,24 lines\n", "counts 24 rows of data, but the file has 1"},
	} {
		outcome := must(ImportPrices(save(t, "a.csv", test.text), t.TempDir(), PriceOptions{}))
		got := warnings(outcome)
		if !strings.Contains(got, test.want) || len(outcome.Warnings) != min(len(test.want), 1) {
			t.Errorf("got %swant just: %s", got, test.want)
		}
	}
}

func TestCurrentPricesWinInAnyOrder(t *testing.T) {
	const row = "D,07/15/2026,24,1,A,HUB,"
	for _, paths := range [][]string{
		save(t, "a.csv", pjmTwoRows, "b.csv", strings.Replace(pjmTwoRows, "11,True,1", "12,True,2", 1)),
		save(t,
			"a.csv", "C,Preliminary Real-Time\n"+isoneHead+row+"11\n",
			"b.csv", "C,Real-Time\n"+isoneHead+row+"12\n"),
	} {
		for range 2 {
			got := brief(must(ImportPrices(paths, t.TempDir(), PriceOptions{})))
			if !strings.HasSuffix(got, "energy 12") {
				t.Errorf("got %s", got)
			}
			slices.Reverse(paths)
		}
	}
}

func TestAnotherReportNamesLocationsThatHaveOnlyIDs(t *testing.T) {
	paths := save(t, "a.csv", isoneFive+"D,7,23:55:00,3,2,1,6\nD,8,23:55:00,3,2,1,6\nT,2 lines\n",
		"b.csv", "C,Day-Ahead\n"+isoneHead+"D,11/01/2026,24,7,A,HUB,1\nD,11/01/2026,24,8,B,HUB,1\nT,2 lines\n")
	outcome := must(ImportPrices(paths, t.TempDir(), PriceOptions{Locations: []string{"A"}}))
	const want = "DA 2026-11-01T23:00:00-05:00 60 A energy 1\nRT 2026-11-01T23:55:00-05:00 5 A energy 6 3 1 2"
	if got := brief(outcome) + warnings(outcome); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	alone := must(ImportPrices(paths[:1], t.TempDir(), PriceOptions{}))
	if got := warnings(alone); !strings.Contains(got, "together with a day-ahead report") {
		t.Errorf("got %s", got)
	}
}

func TestOtherFilesInAFolderAreLeftOutWithAWarning(t *testing.T) {
	dir := t.TempDir()
	must(0, os.CopyFS(dir, fstest.MapFS{
		"01/By_Day/a.csv": {Data: []byte(sppHead + ",11/03/2026 05:55,A,P,6,1,2,3\n,11/03/2026 06:00,A,P,6,1,2,3\n")},
		"01/monthly.csv":  {Data: []byte("Date,Price Type,HE01\n")},
		".git/config":     {Data: []byte("x\n")},
	}))
	outcome := must(ImportPrices([]string{dir}, t.TempDir(), PriceOptions{}))
	const want = "monthly.csv: is left out: it is SPP's monthly LMPs"
	if outcome.Rows != 2 || len(outcome.Warnings) != 1 || !strings.Contains(warnings(outcome), want) {
		t.Errorf("got %d rows, and %s", outcome.Rows, warnings(outcome))
	}
}

func TestAnImportAddsToTheTable(t *testing.T) {
	dir := t.TempDir()
	add := func(text string, replace bool) (Outcome, error) {
		return ImportPrices(save(t, "a.csv", text), dir, PriceOptions{Length: time.Hour, Replace: replace})
	}
	before := brief(must(add(pjmTwoRows+"3/4/2026 4:00:00 AM,2,A,5,True,1\n", false)))
	const corrected = pjmHead + "3/4/2026 4:00:00 AM,1,A,12,True,2\n"
	if _, err := add(corrected, false); err == nil || !strings.Contains(err.Error(), "add --replace") {
		t.Errorf("got %v", err)
	}
	outcome := must(add(corrected, true))
	want := strings.Replace(before, "A (1) energy 11", "A (1) energy 12", 1)
	if got := brief(outcome); got != want || got == before {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}

	const annotated = "stage,start,minutes,location,product,price,note\nRT,2026-01-01T00:00Z,60,A,energy,1,keep me\n"
	must(0, os.WriteFile(outcome.Path, []byte(annotated), 0o600))
	if _, err := add(corrected, true); err == nil || string(must(os.ReadFile(outcome.Path))) != annotated {
		t.Errorf("a column of notes was lost: %v", err)
	}
}

func zipped(namesAndTexts ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(namesAndTexts); i += 2 {
		must(io.WriteString(must(w.Create(namesAndTexts[i])), namesAndTexts[i+1]))
	}
	must(0, w.Close())
	return b.String()
}

func TestArchivesAndWorkbooks(t *testing.T) {
	var book bytes.Buffer
	var columns []table.Column
	kinds := []table.Kind{table.Day, table.Text, table.Text, table.Number, table.Text}
	for i, name := range strings.Split(strings.TrimSpace(ercotHead), ",") {
		columns = append(columns, table.Column{Name: name, Kind: kinds[i]})
	}
	month := func(name, day string) table.Sheet {
		rows := [][]string{{day, "24:00", "A", "1.1", "N"}}
		return table.Sheet{Name: name, Columns: columns, Rows: slices.Values(rows)}
	}
	must(0, table.WriteWorkbook(&book, month("Jan", "2026-01-02"), month("Feb", "2026-02-01")))
	inner := zipped("a.csv", ercotHead+"03/04/2026,24:00,A,3,N\n")
	archive := zipped("year.xlsx", book.String(), "__MACOSX/._x", "junk", "inner.zip", inner)
	want := "DA 2026-01-02T23:00:00-06:00 60 A energy 1.1\nDA 2026-02-01T23:00:00-06:00 60 A energy 1.1\n" +
		"DA 2026-03-04T23:00:00-06:00 60 A energy 3"
	if got := brief(must(ImportPrices(save(t, "all.zip", archive), t.TempDir(), PriceOptions{}))); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestJoinedReports(t *testing.T) {
	isoneDay := func(stage, day string) string {
		return "C," + stage + " Energy Market Hourly LMP Report\nC,Report for: " + day + "\n" + isoneHead + "D," +
			day + ",24,1,A,HUB,1\nT,1 lines\n"
	}
	misoDay := func(day string) string {
		return "Day Ahead LMPs\n" + day + "\n" + misoHead() + misoHoursOf("A,Hub,LMP,30")
	}
	fiveMinutes := isoneFive + "D,7,05:00:00,3,2,1,6\nT,1 lines\n"
	for text, row := range map[string]int{
		isoneDay("Day-Ahead", "07/14/2026") + isoneDay("Real-Time", "07/15/2026"):                  7,
		misoDay("07/14/2026") + misoDay("07/15/2026"):                                              5,
		fiveMinutes + strings.NewReplacer("11/01", "11/02", "05:00", "06:00").Replace(fiveMinutes): 5,
	} {
		_, err := ImportPrices(save(t, "a.csv", text), t.TempDir(), PriceOptions{})
		faults, _ := errors.AsType[table.Faults](err)
		if len(faults) != 1 || faults[0].Row != row || !strings.Contains(faults[0].Cause, "not joined") {
			t.Errorf("%sgave %v", text, err)
		}
	}
	twoDays := save(t, "a.csv", isoneDay("Day-Ahead", "07/14/2026")+isoneDay("Day-Ahead", "07/15/2026"))
	o := must(ImportPrices(twoDays, t.TempDir(), PriceOptions{}))
	if o.Rows != 2 || strings.Contains(warnings(o), "cut off") {
		t.Errorf("two days of one report gave\n%s\n%s", brief(o), warnings(o))
	}
}

// mergedCopies reads copies of one file in memory, and gives its prices or else reports a fault.
func mergedCopies(text string, copies int) (prices []string, ok bool) {
	p := newPriceImport(PriceOptions{})
	sources := slices.Repeat([]table.Source{table.Bytes("a.csv", []byte(text))}, copies)
	for _, f := range p.reportsAmong(sources, table.Style{}) {
		p.operator = f.operator
		p.logs = append(p.logs, f.Log)
		p.readFile(f)
	}
	if len(p.faults()) > 0 {
		return nil, false
	}
	p.labelLocations(nil)
	records := p.merge()
	p.checkOverlaps(records)
	p.warnOfGaps(records)
	p.warnOfUnfinishedDays(records)
	for _, r := range records {
		prices = append(prices, fmt.Sprint(p.describe(r), r.seconds, r.given, r.values))
	}
	return prices, len(p.faults()) == 0
}

// FuzzImport requires that a file which can be imported merges with a copy of itself, and is then unchanged.
func FuzzImport(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		once, ok := mergedCopies(text, 1)
		if !ok {
			return
		}
		if twice, ok := mergedCopies(text, 2); !ok || !slices.Equal(once, twice) {
			t.Errorf("got %q, and with a copy %q", once, twice)
		}
	})
}
