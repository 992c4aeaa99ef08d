package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/app/token"
)

const (
	sessionCookie = "gridledger_session"
	sessionLength = 12 * time.Hour
	maxForm       = 16 << 10 // bytes
)

// A gate decides who is asking.
type gate struct {
	tokens token.File // empty if nobody signs in
	hosts  []string
	key    []byte // signs sessions, which so end with the process
}

func newGate(tokens token.File, hosts []string) gate { return gate{tokens, hosts, []byte(rand.Text())} }

// checkAddress keeps out a site that has pointed its own name at this computer
// and, unless there are tokens, anyone who is not at it.
func (g gate) checkAddress(r *http.Request) error {
	host := (&url.URL{Host: r.Host}).Hostname()
	address, _ := netip.ParseAddr(host)
	named := slices.ContainsFunc(g.hosts, func(name string) bool { return name != "" && strings.EqualFold(name, host) })
	if !named && !strings.EqualFold(host, "localhost") && !address.IsLoopback() && (g.tokens == "" || !address.IsValid()) {
		return &problem{http.StatusMisdirectedRequest, "Unknown host", "The console does not answer to this name. Its operator can add one with --host."}
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	relayed := r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != ""
	if g.tokens == "" && (relayed || !peer.Addr().IsLoopback()) {
		return &problem{http.StatusForbidden, "Not open to you", "Without access tokens, the console answers only on its own computer."}
	}
	return nil
}

// admit returns the token behind a request. It reads their file each time, so that a revocation holds at once.
func (g gate) admit(r *http.Request) (token.Token, error) {
	if g.tokens == "" {
		return token.Token{Role: token.Auditor}, nil
	}
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return g.holderOf(secret)
	}
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return token.Token{}, signInFirst("This console needs an access token. Its operator can make one for you.")
	}
	until, _, _ := strings.Cut(cookie.Value, ".")
	seconds, _ := strconv.ParseInt(until, 10, 64)
	end := time.Unix(seconds, 0)
	const ended = "Your session has ended. Enter your access token to go on."
	if time.Now().After(end) {
		return token.Token{}, signInFirst(ended)
	}
	return g.find(cookie.Value, ended, func(t token.Token) string { return g.session(t, end) })
}

func (g gate) holderOf(secret string) (token.Token, error) {
	return g.find(token.Hash(strings.TrimSpace(secret)), "That token is not known here, or has been revoked.", func(t token.Token) string { return t.Hash })
}

// find returns the token in force whose proof is the one offered.
func (g gate) find(offered, otherwise string, proof func(token.Token) string) (token.Token, error) {
	tokens, err := g.tokens.InForce()
	if err != nil {
		return token.Token{}, err
	}
	for _, t := range tokens {
		if subtle.ConstantTimeCompare([]byte(offered), []byte(proof(t))) == 1 {
			return t, nil
		}
	}
	return token.Token{}, signInFirst(otherwise)
}

// session is what a browser keeps in place of a token. The token cannot be had from it.
func (g gate) session(t token.Token, end time.Time) string {
	until := strconv.FormatInt(end.Unix(), 10)
	mac := hmac.New(sha256.New, g.key)
	mac.Write([]byte(until + "." + t.Hash))
	return until + "." + hex.EncodeToString(mac.Sum(nil))
}

func (c *console) signIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	if c.gate.tokens != "" {
		holder, err := c.gate.holderOf(r.PostFormValue("token"))
		if err != nil {
			c.fail(w, r, frame{}, err)
			return
		}
		setSession(w, r, c.gate.session(holder, time.Now().Add(sessionLength)), 0)
	}
	http.Redirect(w, r, afterSignIn(r), http.StatusSeeOther)
}

func (c *console) signOut(w http.ResponseWriter, r *http.Request) {
	setSession(w, r, "", -1)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func setSession(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

// afterSignIn is the page that was asked for, if it is one of this console's.
func afterSignIn(r *http.Request) string {
	asked := r.URL.RequestURI()
	if r.Method == http.MethodPost {
		asked = r.PostFormValue("next")
	}
	to, err := url.ParseRequestURI(asked)
	if err != nil || to.Host != "" || !strings.HasPrefix(to.Path, "/") || strings.Contains(to.Path, "//") || strings.Contains(to.Path, `\`) {
		return "/"
	}
	return to.RequestURI()
}
