package matpower

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// matrices are the fields that are read. Any other is skipped.
var matrices = []string{"baseMVA", "bus", "gen", "branch", "gencost", "dcline"}

const resaveAdvice = "load the case in MATPOWER and write it with savecase"

// A parser reads the part of MATLAB that states data: assignments of literals to the fields of one variable.
type parser struct {
	rest string // the text that has not been read yet
	line int    // the line on which rest starts
}

var (
	lineEnds        = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	functionFrame   = regexp.MustCompile(`^(?:function\b[^\n]*|(?:end|endfunction)\b)`)
	returnStatement = regexp.MustCompile(`^return\b`)
	version2        = regexp.MustCompile(`^['"]?2\b`)
	emptyValue      = regexp.MustCompile(`^[\[{]\s*[\]}]`)
	assignment      = regexp.MustCompile(`^([A-Za-z]\w*)\.([A-Za-z][\w.]*)[ \t]*=[ \t]*`)
)

// parseFields returns the fields that a case assigns, by name.
func parseFields(text string) (map[string][]row, error) {
	p := parser{rest: lineEnds.Replace(text), line: 1}
	fields := map[string][]row{}
	variable := ""
	for p.skip(" \t\n;,"); p.rest != "" && !returnStatement.MatchString(p.rest); p.skip(" \t\n;,") {
		if match := functionFrame.FindString(p.rest); match != "" {
			p.advance(len(match))
			continue
		}
		match := assignment.FindStringSubmatch(p.rest)
		if match == nil {
			return nil, p.notDataError()
		}

		name := match[2]
		variable = cmp.Or(variable, match[1])
		if variable != match[1] {
			cause := fmt.Sprintf("%s.%s is no part of the case %s: %s", match[1], name, variable, resaveAdvice)
			return nil, Error{p.line, cause}
		}
		if _, again := fields[name]; again && slices.Contains(matrices, name) {
			return nil, Error{p.line, fmt.Sprintf("mpc.%s is given twice", name)}
		}
		p.advance(len(match[0]))
		if name == "version" && !version2.MatchString(p.rest) { // in version 1 some columns mean other things
			return nil, Error{p.line, "only version 2 is read: " + resaveAdvice}
		}

		var err error
		if slices.Contains(matrices, name) {
			fields[name], err = p.matrix()
		} else {
			fields[name], err = p.skipField()
		}
		if err != nil {
			return nil, err
		}
		p.skip(" \t")
		if !p.endsAt(";,\n") {
			return nil, p.notDataError()
		}
	}
	return fields, nil
}

// notDataError returns the error for a statement that is code, and not an assignment of a literal.
func (p *parser) notDataError() error {
	line, _, _ := strings.Cut(p.rest, "\n")
	cause := fmt.Sprintf("%.40q is not plain data, and code is not run: %s", strings.TrimSpace(line), resaveAdvice)
	return Error{p.line, cause}
}

func (p *parser) advance(n int) {
	p.line += strings.Count(p.rest[:n], "\n")
	p.rest = p.rest[n:]
}

// endsAt reports whether the text is at its end, or at one of some characters.
func (p *parser) endsAt(characters string) bool {
	return p.rest == "" || strings.IndexByte(characters, p.rest[0]) >= 0
}

// upTo returns how far it is to the first of some characters, or to the end.
func (p *parser) upTo(characters string) int {
	if i := strings.IndexAny(p.rest, characters); i >= 0 {
		return i
	}
	return len(p.rest)
}

// skip passes over comments, continued lines, and any of the given characters.
func (p *parser) skip(characters string) {
	for p.rest != "" {
		switch c := p.rest[0]; {
		case strings.IndexByte(characters, c) >= 0:
			p.advance(1)
		case c == '%' || c == '#':
			p.skipComment()
		case strings.HasPrefix(p.rest, "..."):
			p.advance(min(p.upTo("\n")+1, len(p.rest)))
		default:
			return
		}
	}
}

// skipComment stops at the end of the line, or of the line that closes a block comment.
func (p *parser) skipComment() {
	for depth := 0; ; p.advance(1) {
		end := p.upTo("\n")
		switch strings.TrimSpace(p.rest[:end]) {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		p.advance(end)
		if depth <= 0 || p.rest == "" {
			return
		}
	}
}

func (p *parser) number() (float64, error) {
	word := p.rest[:p.upTo(" \t\n,;]%#")]
	if before, _, continued := strings.Cut(word, "..."); continued {
		word = before
	}
	value, err := strconv.ParseFloat(word, 64)
	if err != nil {
		return 0, Error{p.line, fmt.Sprintf("%.40q is not a number; if it is code, %s", word, resaveAdvice)}
	}
	p.advance(len(word))
	return value, nil
}

// matrix reads numbers in brackets, or one by itself.
func (p *parser) matrix() ([]row, error) {
	if !strings.HasPrefix(p.rest, "[") {
		value, err := p.number()
		return []row{{line: p.line, values: []float64{value}}}, err
	}
	opened := p.line
	var rows []row
	p.advance(1)
	for {
		p.skip(" \t\n;,")
		if p.rest == "" {
			return nil, Error{opened, "the matrix is never closed: the file may be cut off"}
		}
		if p.rest[0] == ']' {
			p.advance(1)
			return rows, nil
		}
		r, err := p.row()
		if err != nil {
			return nil, err
		}
		if len(rows) > 0 && len(r.values) != len(rows[0].values) && p.rest != "" {
			cause := fmt.Sprintf("has %d columns, but the rows above have %d", len(r.values), len(rows[0].values))
			return nil, Error{r.line, cause}
		}
		rows = append(rows, r)
	}
}

func (p *parser) row() (row, error) {
	r := row{line: p.line}
	for ; !p.endsAt(";\n]"); p.skip(" \t,") {
		value, err := p.number()
		if err != nil {
			return r, err
		}
		r.values = append(r.values, value)
	}
	return r, nil
}

// skipField passes over a value. Unless that is empty, it returns one blank row to mark the line.
func (p *parser) skipField() ([]row, error) {
	marker := []row{{line: p.line}}
	if emptyValue.MatchString(p.rest) {
		marker = nil
	}
	return marker, p.skipValue()
}

// skipValue passes over a number, a string, a matrix or a cell array.
func (p *parser) skipValue() error {
	opened := p.line
	for depth := 0; p.rest != ""; p.skip(" \t\n") {
		switch c := p.rest[0]; c {
		case '[', '{':
			depth++
			p.advance(1)
		case ']', '}':
			depth--
			p.advance(1)
		case '\'', '"':
			p.skipString(c)
		default:
			p.advance(max(1, p.upTo(" \t\n;,[]{}'\"%#")))
		}
		if depth <= 0 {
			return nil
		}
	}
	return Error{opened, "the value is never closed: the file may be cut off"}
}

// skipString treats a doubled quote as part of the string, and the end of the line as its end.
func (p *parser) skipString(quote byte) {
	for p.rest != "" && p.rest[0] == quote {
		p.advance(1)
		p.advance(p.upTo(string(quote) + "\n"))
		if p.rest != "" && p.rest[0] == quote {
			p.advance(1)
		}
	}
}
