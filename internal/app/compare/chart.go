package compare

import (
	"errors"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/gridledger/gridledger/internal/base/prose"
)

const (
	chartWidth  = 11 * vg.Inch
	chartHeight = 8 * vg.Inch
	chartDPI    = 130

	namedSubjects = 14 // the most that get a bar and a name each
	longestName   = 16
)

// colours can be told apart with any kind of colour vision (Okabe and Ito's).
var colours = []color.RGBA{{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 90, 70, 255}, {204, 121, 167, 255}}

// A panel is one of the chart's plots: a series for each of some variants.
type panel struct {
	title, across, unit string
	rows                []*row
	series              []string
	value               func(r *row, variant int) (decimal.Decimal, bool)
}

// WriteChart draws prices and revenues, and their differences, as a PNG (after Pham's figures 3 to 5).
func (c *Comparison) WriteChart(w io.Writer) error {
	prices := c.meanPrices()
	revenues := c.revenues()
	buses := prices.rows
	across := prices.subject[0].Name
	if last := len(prices.variants) - 1; len(buses) > namedSubjects {
		buses = prices.largest(len(buses), func(r *row) decimal.Decimal { return r.values[last].Neg() })
		across = "buses, in order of price under " + c.baseline()
	}
	firms := revenues.rows
	who := "participant"
	if len(firms) > namedSubjects {
		firms = revenues.largest(namedSubjects, func(r *row) decimal.Decimal { return r.values[len(r.values)-1].Abs() })
		who = "the largest participants"
	}
	plots := [][]*plot.Plot{nil, nil}
	for i, p := range []panel{
		{title: prices.title, across: across, unit: fmt.Sprintf("%s/MWh", c.market.Currency), rows: buses},
		{title: "Net revenue", across: who, unit: string(c.market.Currency), rows: firms},
	} {
		p.series = prices.variants
		p.value = func(r *row, variant int) (decimal.Decimal, bool) { return r.values[variant], true }
		levels, err := p.plot()

		p.title += ": difference from " + c.baseline()
		p.unit = "%"
		p.series = p.series[:len(p.series)-1]
		p.value = (*row).difference
		differences, other := p.plot()
		if err := errors.Join(err, other); err != nil {
			return fmt.Errorf("drawing the chart: %w", err)
		}
		plots[i] = []*plot.Plot{levels, differences}
	}
	return writePNG(w, plots)
}

func writePNG(w io.Writer, plots [][]*plot.Plot) error {
	const gap = vg.Inch / 4
	image := vgimg.NewWith(vgimg.UseWH(chartWidth, chartHeight), vgimg.UseDPI(chartDPI))
	tiles := draw.Tiles{
		Rows: len(plots), Cols: len(plots[0]),
		PadX: gap, PadY: gap, PadTop: gap, PadBottom: gap, PadLeft: gap, PadRight: gap,
	}
	for i, canvases := range plot.Align(plots, tiles, draw.New(image)) {
		for j, canvas := range canvases {
			plots[i][j].Draw(canvas)
		}
	}
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

func (p panel) plot() (*plot.Plot, error) {
	chart := plot.New()
	chart.Title.Text = p.title
	chart.X.Label.Text = p.across
	chart.Y.Label.Text = p.unit
	for _, f := range []*font.Font{
		&chart.Title.TextStyle.Font, &chart.Legend.TextStyle.Font,
		&chart.X.Label.TextStyle.Font, &chart.X.Tick.Label.Font,
		&chart.Y.Label.TextStyle.Font, &chart.Y.Tick.Label.Font,
	} {
		f.Variant = "Sans"
	}
	lines := plotter.NewGrid()
	lines.Vertical.Color = nil
	lines.Horizontal.Color = color.Gray{225}
	chart.Add(lines)
	add := p.addBars
	if len(p.rows) > namedSubjects {
		add = p.addDots
	}
	for variant := 0; variant < len(p.series) && len(p.rows) > 0; variant++ {
		if err := add(chart, variant); err != nil {
			return nil, err
		}
	}
	chart.Legend.Top = true
	chart.Legend.Left = true
	height := max(chart.Y.Max-chart.Y.Min, 0)
	chart.Y.Max += height * 0.08 * float64(len(p.series)) // room for the legend
	if chart.Y.Min < 0 {
		chart.Y.Min -= height * 0.04 // so that the lowest bar is seen to end
	}
	chart.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	return chart, nil
}

func (p panel) addBars(chart *plot.Plot, variant int) error {
	heights := make(plotter.Values, len(p.rows))
	names := make([]string, len(p.rows))
	for i, r := range p.rows {
		v, _ := p.value(r, variant)
		heights[i] = v.InexactFloat64()
		names[i] = prose.Printable(r.subject[0])
		if len([]rune(names[i])) > longestName {
			names[i] = string([]rune(names[i])[:longestName-1]) + "…"
		}
	}
	width := min(vg.Points(24), chartWidth*0.27/vg.Length(len(p.rows)*len(p.series)))
	bars, err := plotter.NewBarChart(heights, width)
	if err != nil {
		return err
	}
	bars.Color = colours[variant%len(colours)]
	bars.LineStyle.Width = 0
	bars.Offset = width * (vg.Length(variant) - vg.Length(len(p.series)-1)/2)
	chart.Add(bars)
	chart.Legend.Add(p.series[variant], bars)
	chart.NominalX(names...)
	chart.X.Min = -0.5
	chart.X.Max = float64(len(names)) - 0.5
	longest := slices.MaxFunc(names, func(a, b string) int { return len(a) - len(b) })
	if len(names)*len(longest) > 50 { // level names would overlap
		chart.X.Tick.Label.Rotation = math.Pi / 4
		chart.X.Tick.Label.XAlign = draw.XRight
		chart.X.Tick.Label.YAlign = draw.YCenter
	}
	return nil
}

func (p panel) addDots(chart *plot.Plot, variant int) error {
	var points plotter.XYs
	for i, r := range p.rows {
		if v, ok := p.value(r, variant); ok {
			points = append(points, plotter.XY{X: float64(i + 1), Y: v.InexactFloat64()})
		}
	}
	dots, err := plotter.NewScatter(points)
	if err != nil {
		return err
	}
	dots.GlyphStyle = draw.GlyphStyle{
		Color:  colours[variant%len(colours)],
		Radius: vg.Points(1.5),
		Shape:  draw.CircleGlyph{},
	}
	chart.Add(dots)
	chart.Legend.Add(p.series[variant], &plotter.BarChart{Color: dots.Color})
	chart.X.Tick.Marker = plot.TickerFunc(roundTicks)
	return nil
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten, written out in full.
func roundTicks(least, most float64) (ticks []plot.Tick) {
	const wanted = 7
	exponent := math.Floor(math.Log10((most - least) / wanted))
	step := math.Pow(10, exponent)
	for _, factor := range []float64{2, 2.5, 2} {
		if (most-least)/step > wanted {
			step *= factor
		}
	}
	places := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	for n := math.Ceil(least / step); n*step <= most && len(ticks) <= wanted; n++ {
		label := strconv.FormatFloat(n*step+0, 'f', places, 64) // adding 0 turns −0 into 0
		ticks = append(ticks, plot.Tick{Value: n * step, Label: prose.Grouped(label)})
	}
	return ticks
}
