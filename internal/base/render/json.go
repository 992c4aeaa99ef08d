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
	line := []byte("[") // emptied after each row, so only the first row finds it filled
	for row := range rows {
		if len(line) == 0 {
			line = append(line, ',')
		}
		line = append(line, "\n  {"...)
		for i, c := range columns {
			if i > 0 {
				line = append(line, ", "...)
			}
			line = appendValue(line, Text, c.Name)
			line = append(line, ": "...)
			line = appendValue(line, c.Kind, row[i])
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

// appendValue appends a cell as JSON: null if it is empty, a number if it is a count, and otherwise a string.
func appendValue(to []byte, kind Kind, cell string) []byte {
	switch {
	case cell == "":
		return append(to, "null"...)
	case kind == Count:
		return append(to, cell...)
	}
	quoted, _ := json.Marshal(cell) // a string can always be marshalled
	return append(to, quoted...)
}
