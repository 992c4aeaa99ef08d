package token

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFile(t *testing.T) File { return File(filepath.Join(t.TempDir(), "tokens")) }

func (f File) text(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(string(f))
	must(t, err)
	return string(text)
}

func TestOnlyAHashIsKept(t *testing.T) {
	f := newFile(t)
	secret, err := f.Add("billing", Participant, "Harbor")
	must(t, err)
	tokens, err := f.InForce()
	must(t, err)
	hasSecret := strings.Contains(f.text(t), strings.TrimPrefix(secret, secretPrefix))
	if hasSecret || len(tokens) != 1 || tokens[0].Hash != Hash(secret) || tokens[0].Participant != "Harbor" {
		t.Errorf("the file holds %s", f.text(t))
	}
	info, err := os.Stat(string(f))
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("its mode is %v", info.Mode())
	}
}

func TestARevokedNameCanBeUsedAgain(t *testing.T) {
	f := newFile(t)
	_, err := f.Add("commission", Auditor, "")
	must(t, err)
	// As an editor on Windows may leave it.
	must(t, os.WriteFile(string(f), []byte("\ufeff\r\n"+strings.TrimSpace(f.text(t))), 0o600))
	must(t, f.Revoke("commission"))
	second, err := f.Add("commission", Auditor, "")
	must(t, err)
	all, err := f.Read()
	must(t, err)
	if len(all) != 2 || all[0].Revoked.IsZero() || !all[1].Revoked.IsZero() || all[1].Hash != Hash(second) {
		t.Errorf("the tokens are %+v", all)
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	f := newFile(t)
	add := func(name string, role Role, participant string) error {
		_, err := f.Add(name, role, participant)
		return err
	}
	must(t, add("commission", Auditor, ""))
	before := f.text(t)
	for _, test := range []struct {
		err   error
		cause string
	}{
		{add("commission", Participant, "Harbor"), "already"},
		{add("two\nlines", Auditor, ""), "one line"},
		{add(" ", Auditor, ""), "one line"},
		{add("everyone", Participant, ""), "either"},
		{add("both", Auditor, "Harbor"), "either"},
		{f.Revoke("comission"), `did you mean "commission"?`},
	} {
		refusal, _ := errors.AsType[Refusal](test.err)
		if !strings.Contains(string(refusal), test.cause) || f.text(t) != before {
			t.Errorf("got %v, want a refusal with %q", test.err, test.cause)
		}
	}
}

func TestADamagedFileAdmitsNobody(t *testing.T) {
	for _, line := range []string{
		`{"name":"commission","revo`,
		`{"name":"x","role":"participant","sha256":"` + Hash("x") + `"}`,
		"{}",
	} {
		f := newFile(t)
		_, err := f.Add("commission", Auditor, "")
		must(t, err)
		must(t, os.WriteFile(string(f), []byte(f.text(t)+line), 0o600))
		if tokens, err := f.InForce(); len(tokens) > 0 || err == nil || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("with %s: got %v, %v", line, tokens, err)
		}
	}
}

func TestTokensAddedAtOnceAreAllKept(t *testing.T) {
	f := newFile(t)
	var all sync.WaitGroup
	for i := range 8 {
		all.Go(func() {
			if _, err := f.Add(strconv.Itoa(i), Auditor, ""); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	if tokens, err := f.InForce(); len(tokens) != 8 {
		t.Errorf("got %d tokens, %v", len(tokens), err)
	}
}
