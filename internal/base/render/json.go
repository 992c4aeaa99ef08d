package render

import (
	"bufio"
	"encoding/json"
	"io"
	"iter"
)

// writeJSON writes an array with an object for each row. Decimals are strings,
// because most readers would take a JSON number for a float.
func writeJSON(w io.Writer, columns []Column, rows iter.Seq[[]string]) error {
	out := bufio.NewWriter(w)
	line := []byte("[")
	for row := range rows {
		if len(line) == 0 {
			line = append(line, ',')
		}
		line = append(line, "\n  {"...)
		for i, c := range columns {
			if i > 0 {
				line = append(line, ", "...)
			}
			line = appendValue(append(appendValue(line, Text, c.Name), ": "...), c.Kind, row[i])
		}
		if _, err := out.Write(append(line, '}')); err != nil {
			return err
		}
		line = line[:0]
	}
	if _, err := out.Write(append(line, "\n]\n"...)); err != nil {
		return err
	}
	return out.Flush()
}

func appendValue(to []byte, kind Kind, cell string) []byte {
	switch {
	case cell == "":
		return append(to, "null"...)
	case kind == Count:
		return append(to, cell...)
	}
	quoted, _ := json.Marshal(cell) // no string fails
	return append(to, quoted...)
}
