package market

import "fmt"

func (ld *loader) check() { ld.Branches = mapped(ld.Branches, Branch.plain) }

func (ld *loader) checkResults() {}

func (ld *loader) fault(tableName string, row int, column, format string, args ...any) {
	ld.inputs[tableName].Fault(row, column, fmt.Sprintf(format, args...))
}
