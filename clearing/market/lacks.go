package market

// Lacks reports whether m was read from files among which a table is absent. A table
// with a header and no rows is present. Of a market that was not read from files, it reports false.
func (m *Market) Lacks(tableName string) bool {
	_, found := m.files[tableName]
	return m.files != nil && !found
}
