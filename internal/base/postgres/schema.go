package postgres

import (
	"regexp"
	"slices"
	"strings"
)

// A searchPath is the server's search_path, with the schemas that exist and those that the role may use.
type searchPath struct {
	path             string // its own, for this role and database
	role             string
	existing, usable []string
}

var (
	pathEntry = regexp.MustCompile(`"(?:[^"]|"")*"|[^,\s]+`)
	capital   = regexp.MustCompile(`[A-Z]`)
)

// maxName is the length in bytes to which the server cuts a name.
const maxName = 63

// schemas reads a path as the server does. The role's own schema counts only if it exists.
func (s searchPath) schemas(path string) []string {
	var names []string
	for _, entry := range pathEntry.FindAllString(path, -1) {
		name := capital.ReplaceAllStringFunc(entry, strings.ToLower)
		if quoted, ok := strings.CutPrefix(entry, `"`); ok {
			name = strings.ReplaceAll(strings.TrimSuffix(quoted, `"`), `""`, `"`)
		}
		switch {
		case name == "$user" && slices.Contains(s.usable, s.role):
			names = append(names, s.role)
		case name != "$user" && name != "" && name != "pg_temp":
			names = append(names, strings.ToValidUTF8(name[:min(len(name), maxName)], ""))
		}
	}
	return names
}

// firstNamed returns the first schema of a path that the user gave, even if it does not exist yet.
// The server would skip it, and use the ledger in the next schema.
func (s searchPath) firstNamed(path string) (string, error) {
	names := s.schemas(path)
	if len(names) == 0 {
		return "", unusable("the search path names no schema: give one, as in search_path=gridledger")
	}
	if slices.Contains(s.existing, names[0]) && !slices.Contains(s.usable, names[0]) {
		return "", unusable("the role %s may not use the schema %s: its owner can grant USAGE on it", s.role, names[0])
	}
	return names[0], nil
}

// serverChoice returns the schema that the server would choose, and any that it would pass over to do so.
func (s searchPath) serverChoice() (schema, passedOver string, err error) {
	names := s.schemas(s.path)
	first := slices.IndexFunc(names, func(name string) bool { return slices.Contains(s.usable, name) })
	if first > 0 {
		return names[first], names[0], nil
	}
	schema, err = s.firstNamed(s.path)
	return schema, "", err
}
