package web

import (
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
)

func TestWhoIsAnswered(t *testing.T) {
	t.Parallel()
	l := julyLedger(t)
	open := newClient(t, l, Options{})
	closed, auditor, _ := newClientWithTokens(t, l)
	const here, elsewhere = "127.0.0.1:50000", "192.0.2.7:50000"
	for _, test := range []struct {
		client     client
		host, peer string
		want       int
	}{
		{open, "localhost:8080", here, http.StatusOK},
		{open, "127.0.0.1:8080", here, http.StatusOK},
		{open, "[::1]:8080", "[::1]:50000", http.StatusOK},
		{open, "rebound.example:8080", here, http.StatusMisdirectedRequest},
		{open, "localhost.rebound.example", here, http.StatusMisdirectedRequest},
		{open, "192.0.2.1:8080", here, http.StatusMisdirectedRequest},
		{open, "", here, http.StatusMisdirectedRequest},
		{open, "localhost:8080", elsewhere, http.StatusForbidden},
		{open.with("X-Forwarded-For", "192.0.2.7"), "localhost:8080", here, http.StatusForbidden},
		{closed, "localhost:8080", here, http.StatusUnauthorized},
		{closed.withToken(""), "localhost:8080", here, http.StatusUnauthorized},
		{closed.withToken(auditor + "x"), "ledger.example", elsewhere, http.StatusUnauthorized},
		{closed.withToken(auditor), "Ledger.Example:8443", elsewhere, http.StatusOK},
		{closed.withToken(auditor), "192.0.2.1:8443", elsewhere, http.StatusOK},
		{closed.withToken(auditor), "rebound.example", elsewhere, http.StatusMisdirectedRequest},
	} {
		r := test.client.request(http.MethodGet, "/versions", nil)
		r.Host = test.host
		r.RemoteAddr = test.peer
		got := test.client.send(r)
		if got.status != test.want || strings.Contains(got.body, "Riverbend") != (test.want == http.StatusOK) {
			t.Errorf("to %q from %s with %v: status %d, want %d\n%s",
				test.host, test.peer, r.Header, got.status, test.want, got.text())
		}
		policy := got.header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none';") || got.header.Get("Cache-Control") != "no-store" {
			t.Errorf("to %q: the headers are %v", test.host, got.header)
		}
	}
}

func (c client) signIn(secret, next string) reply {
	form := url.Values{"token": {secret}, "next": {next}}.Encode()
	c = c.with("Content-Type", "application/x-www-form-urlencoded")
	return c.send(c.request(http.MethodPost, "/sign-in", strings.NewReader(form)))
}

func TestASessionLastsAsLongAsItsToken(t *testing.T) {
	t.Parallel()
	c, auditor, harbor := newClientWithTokens(t, julyLedger(t))
	if r := c.signIn("gl_wrong", "/"); r.status != http.StatusUnauthorized || r.header.Get("Set-Cookie") != "" {
		t.Errorf("a wrong token: status %d, with %v", r.status, r.header)
	}
	if r := c.with("Sec-Fetch-Site", "cross-site").signIn(harbor, "/"); r.status != http.StatusForbidden {
		t.Errorf("from another site: status %d", r.status)
	}
	signedIn := c.with("X-Forwarded-Proto", "https").signIn(" "+harbor+"\n", "/")
	cookie, err := http.ParseSetCookie(signedIn.header.Get("Set-Cookie"))
	must(t, err)
	if !cookie.HttpOnly || !cookie.Secure || strings.Contains(cookie.Value, harbor) {
		t.Errorf("the cookie is %v", cookie)
	}
	holding := func(value string) client { return c.with("Cookie", cookie.Name+"="+value) }
	holding(cookie.Value).expect("/invoices", http.StatusOK, "Harbor")
	holding(cookie.Value).expect("/versions", http.StatusForbidden)
	holding("9"+cookie.Value).expect("/invoices", http.StatusUnauthorized)

	holder, err := c.console.auth.tokenWithSecret(harbor)
	must(t, err)
	c.withToken(holder.Hash).expect("/invoices", http.StatusUnauthorized)

	must(t, c.console.auth.tokens.Revoke(holder.Name))
	holding(cookie.Value).expect("/invoices", http.StatusUnauthorized)
	c.withToken(harbor).expect("/invoices", http.StatusUnauthorized)
	c.withToken(auditor).expect("/invoices", http.StatusOK)

	must(t, os.Remove(string(c.console.auth.tokens)))
	c.withToken(auditor).expect("/invoices", http.StatusInternalServerError, "will find the cause in its log")
}

func TestSigningInLeadsOnlyToTheConsole(t *testing.T) {
	t.Parallel()
	c, auditor, _ := newClientWithTokens(t, julyLedger(t))
	for next, want := range map[string]string{
		"/invoices?period=2026-07":   "/invoices?period=2026-07",
		"":                           "/",
		"//elsewhere.example":        "/",
		`/\elsewhere.example`:        "/",
		"https://elsewhere.example/": "/",
		"javascript:x":               "/",
	} {
		if got := c.signIn(auditor, next).header.Get("Location"); got != want {
			t.Errorf("%q leads to %q, want %q", next, got, want)
		}
	}
}

func TestOnlyReadingIsAllowed(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
		if r := c.send(c.request(method, "/invoices/1", nil)); r.status != http.StatusMethodNotAllowed {
			t.Errorf("%s: status %d", method, r.status)
		}
	}
}
