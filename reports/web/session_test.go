package web

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// session signs in, and returns the cookie as a browser sends it back.
func (c client) session(secret string) string {
	c.t.Helper()
	cookie, err := http.ParseSetCookie(c.signIn(secret, "/").header.Get("Set-Cookie"))
	must(c.t, err)
	return cookie.Name + "=" + cookie.Value
}

func (c client) signOut() { c.send(c.request(http.MethodPost, "/sign-out", nil)) }

func TestSigningOutEndsThatSessionAlone(t *testing.T) {
	t.Parallel()
	c, auditor, _ := newClientWithTokens(t, julyLedger(t))
	office := c.with("Cookie", c.session(auditor))
	home := c.with("Cookie", c.session(auditor))
	office.expect("/versions", http.StatusOK)
	office.signOut()
	office.expect("/versions", http.StatusUnauthorized, "Your session has ended.")
	home.expect("/versions", http.StatusOK)

	renewed := c.with("Cookie", home.session(auditor))
	home.expect("/versions", http.StatusUnauthorized)
	renewed.expect("/versions", http.StatusOK)
}

func TestTwoConsolesOnOneHostKeepTheirOwnCookies(t *testing.T) {
	t.Parallel()
	first, auditor, _ := newClientWithTokens(t, julyLedger(t))
	second := newClient(t, julyLedger(t), Options{TokenFile: string(first.console.auth.tokens)})
	firstCookie := first.session(auditor)
	second.with("Cookie", firstCookie).expect("/versions", http.StatusUnauthorized)

	both := firstCookie + "; " + second.session(auditor)
	first.with("Cookie", both).expect("/versions", http.StatusOK)
	second.with("Cookie", both).expect("/versions", http.StatusOK)
	second.with("Cookie", both).signOut()
	first.with("Cookie", both).expect("/versions", http.StatusOK)
}

func TestASessionExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newSessionStore()
		id := store.start("hash")
		time.Sleep(sessionLength)
		if hash, live := store.tokenHash(id); !live || hash != "hash" {
			t.Error("the session ended early")
		}
		time.Sleep(time.Second)
		if _, live := store.tokenHash(id); live {
			t.Error("the session outlived its 12 hours")
		}
	})
}

func TestOneTokenCannotCrowdOutTheSessionsOfAnother(t *testing.T) {
	store := newSessionStore()
	quiet := store.start("quiet")
	for range 2 * maxSessionsPerToken {
		store.start("busy")
	}
	if _, live := store.tokenHash(quiet); !live || len(store.sessions) != 1+maxSessionsPerToken {
		t.Errorf("there are %d sessions, and the quiet token's is live: %v", len(store.sessions), live)
	}
}
