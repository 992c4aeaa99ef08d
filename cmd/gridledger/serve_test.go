package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// startConsole runs serve in a process of its own, and returns the address that it prints.
func startConsole(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.Command("gridledger", append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	cmd.Stderr = t.Output()
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		check(t, cmd.Process.Signal(os.Interrupt))
		check(t, cmd.Wait())
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	_, address, _ := strings.Cut(strings.TrimSpace(line), " is at ")
	return address
}

func fetch(t *testing.T, address, secret string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(secret))
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, string(text)
}

func TestServeGivesWhatReportDoes(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, location string) {
		books := "--ledger=" + location
		tokens := "--tokens=" + filepath.Join(t.TempDir(), "tokens")
		gridledger(t, "settle", root+"/examples/riverbend", books)
		auditor := gridledger(t, "token", "add", "commission", "--auditor", tokens)
		console := startConsole(t, books, tokens)
		harbor := gridledger(t, "token", "add", "billing", "--participant", "Harbor", tokens, books)

		for secret, flags := range map[string][]string{auditor: nil, harbor: {"--participant", "Harbor"}} {
			want := gridledger(t, append([]string{"report", "lines", "--format", "json", books}, flags...)...)
			if _, got := fetch(t, console+"reports/lines?format=json", secret); got != want {
				t.Errorf("with %v the console gives %d bytes, and report %d", flags, len(got), len(want))
			}
		}
		_, got := fetch(t, console+"participants?format=csv", auditor)
		if !strings.Contains(got, "Harbor,350275.50,-52920.06,297355.44") {
			t.Errorf("the participants are:\n%s", got)
		}
		gridledger(t, "token", "revoke", "billing", tokens)
		if status, _ := fetch(t, console, harbor); status != http.StatusUnauthorized {
			t.Errorf("a revoked token gets status %d", status)
		}
		list := records(t, gridledger(t, "token", "list", "--format", "csv", tokens))
		if len(list) != 2 || list[0]["revoked"] != "" || list[1]["revoked"] == "" {
			t.Errorf("the tokens are %v", list)
		}
	})
}

func TestTokenAddWarnsOfARivalsLoad(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	books := "--ledger=" + filepath.Join(dir, "ledger.db")
	tokens := "--tokens=" + filepath.Join(dir, "tokens")
	gridledger(t, "settle", root+"/examples/riverbend", books)
	for participant, want := range map[string]int{"Harbor": 2, "Ironworks": 0} {
		var stderr strings.Builder
		args := []string{"token", "add", participant, "--participant", participant, tokens, books}
		status := execute(args, io.Discard, &stderr)
		if status != 0 || strings.Count(stderr.String(), "the load of another firm") != want {
			t.Errorf("%s: exit %d, want 0 with %d warnings:\n%s", participant, status, want, &stderr)
		}
	}
}

func TestServeNeedsTokensOffLoopback(t *testing.T) {
	for _, test := range []struct {
		options serveOptions
		cause   string
	}{
		{serveOptions{listen: "127.0.0.1:8080"}, ""},
		{serveOptions{listen: "[::1]:8080"}, ""},
		{serveOptions{listen: "localhost:0"}, ""},
		{serveOptions{listen: ":8080"}, "needs --tokens"},
		{serveOptions{listen: "0.0.0.0:8080"}, "needs --tokens"},
		{serveOptions{listen: "ledger.example:8080"}, "needs --tokens"},
		{serveOptions{listen: "localhost:8080", hosts: []string{"ledger.example"}}, "needs --tokens"},
		{serveOptions{listen: ":8080", tokens: "absent.tokens"}, "absent.tokens"},
		{serveOptions{listen: "8080"}, "HOST:PORT"},
		{serveOptions{listen: "localhost:8080", hosts: []string{"https://ledger.example"}}, "a name alone"},
	} {
		err := test.options.check()
		if (err == nil) != (test.cause == "") || err != nil && !strings.Contains(err.Error(), test.cause) {
			t.Errorf("%+v: got %v, want %q", test.options, err, test.cause)
		}
	}
}

func TestRunAndAuditWriteTheSamePage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	books := "--ledger=" + filepath.Join(dir, "ledger.db")
	gridledger(t, "run", root+"/examples/cases/wu-2", "--out", dir, books)
	gridledger(t, "audit", "--out", filepath.Join(dir, "again.HTML"), books)
	page := readFile(t, dir, "audit.html")
	if page != readFile(t, dir, "again.HTML") || !strings.Contains(page, "No findings") {
		t.Errorf("run wrote:\n%s", page)
	}

	books = "--ledger=" + filepath.Join(dir, "faulty.db")
	gridledger(t, "settle", root+"/examples/cases/books-25-hours", books)
	status := execute([]string{"audit", "--out", filepath.Join(dir, "audit.html"), books}, io.Discard, io.Discard)
	if page := readFile(t, dir, "audit.html"); status != exitFailed || !strings.Contains(page, ">Finding<") {
		t.Errorf("with findings, audit exits %d, and writes:\n%s", status, page)
	}
}
