package explain

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/render"
)

// textWidth is where paragraphs are wrapped.
const textWidth = 98

// WriteText writes the answer for a terminal. The command gives what to type for a further target.
func (a *Answer) WriteText(w io.Writer, command func(Target) string) error {
	var out bytes.Buffer
	fmt.Fprintln(&out, prose.Printable(a.Title))
	if len(a.Warnings) > 0 {
		fmt.Fprintln(&out, "\nWarning")
	}
	for _, warning := range a.Warnings {
		indent(&out, wrap(prose.Printable(warning)))
	}
	for _, s := range a.Steps {
		fmt.Fprintf(&out, "\n%s\n", s.Heading)
		for _, paragraph := range s.Text {
			indent(&out, wrap(prose.Printable(paragraph)))
		}
		if s.Table == nil {
			continue
		}
		var table strings.Builder
		if err := s.write(&table, render.Terminal); err != nil {
			return err
		}
		if len(s.Text) > 0 {
			fmt.Fprintln(&out)
		}
		indent(&out, table.String())
	}
	if len(a.Next) > 0 {
		fmt.Fprintln(&out, "\nNext")
	}
	for _, link := range a.Next {
		indent(&out, fmt.Sprintf("%s:\n  %s\n", prose.Printable(link.Text), prose.Printable(command(link.Target))))
	}
	_, err := w.Write(out.Bytes())
	return err
}

func indent(out *bytes.Buffer, text string) {
	for line := range strings.Lines(text) {
		out.WriteString("  " + line)
	}
}

func wrap(paragraph string) string {
	var out strings.Builder
	width := 0
	for word := range strings.SplitSeq(paragraph, " ") {
		switch size := uniseg.StringWidth(word); {
		case width == 0:
			width = size
		case width+1+size > textWidth:
			out.WriteByte('\n')
			width = size
		default:
			out.WriteByte(' ')
			width += 1 + size
		}
		out.WriteString(word)
	}
	return out.String() + "\n"
}

// write writes the step's table, with each row's target in a last column.
func (s Step) write(w io.Writer, format render.Format) error {
	if s.Targets == nil {
		return s.Table.Write(w, format)
	}
	var rows [][]string
	for row, err := range s.Table.Rows {
		if err != nil {
			return err
		}
		rows = append(rows, append(slices.Clip(row), s.Targets[len(rows)].String()))
	}
	columns := append(slices.Clip(s.Table.Columns), textColumn("explain"))
	linked := render.Table{Columns: columns, Rows: render.Listed(rows)}
	return linked.Write(w, format)
}

// WriteJSON writes the answer as one object.
// Its tables are written as reports are, with each row's target under "explain".
func (a *Answer) WriteJSON(w io.Writer) error {
	type step struct {
		Heading string          `json:"heading"`
		Text    []string        `json:"text,omitempty"`
		Rows    json.RawMessage `json:"rows,omitempty"`
	}
	type link struct {
		Text   string `json:"text"`
		Target string `json:"target"`
	}
	answer := struct {
		Target string `json:"target"`
		Title  string `json:"title"`
		Steps  []step `json:"steps"`
		Next   []link `json:"next"`

		Warnings []string `json:"warnings,omitempty"`
	}{Target: a.Target.String(), Title: a.Title, Next: []link{}, Warnings: a.Warnings}
	for _, s := range a.Steps {
		var rows bytes.Buffer
		if s.Table != nil {
			if err := s.write(&rows, render.JSON); err != nil {
				return err
			}
		}
		answer.Steps = append(answer.Steps, step{s.Heading, s.Text, rows.Bytes()})
	}
	for _, l := range a.Next {
		answer.Next = append(answer.Next, link{l.Text, l.Target.String()})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(answer)
}
