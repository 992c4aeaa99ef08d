package audit

import (
	"runtime/debug"
	"testing"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // the tests keep little memory, and would otherwise collect it very often
	m.Run()
}
