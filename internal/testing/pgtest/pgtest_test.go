package pgtest

import (
	"os"
	"testing"

	"github.com/jackc/pgx/v5"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

func TestEachURLIsAnEmptyDatabase(t *testing.T) {
	for range 2 {
		Exec(t, URL(t), "CREATE TABLE once (n INTEGER)") // fails if the table is there
	}
}

func TestALinkIsCutAtTheChosenRequest(t *testing.T) {
	link := NewLink(t, URL(t))
	conn, err := pgx.Connect(t.Context(), link.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context()) //nolint:errcheck // the link is cut by then

	link.CutAt(2)
	if err := conn.Ping(t.Context()); err != nil || link.WasCut() {
		t.Fatalf("the first request gave %v, and WasCut is %t", err, link.WasCut())
	}
	if err := conn.Ping(t.Context()); err == nil || !link.WasCut() {
		t.Errorf("the second request gave %v, and WasCut is %t", err, link.WasCut())
	}
}
