package web

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/app/token"
)

const maxFormBytes = 16 << 10

// auth decides whether a request is answered, and who it is from.
type auth struct {
	tokens   token.File // empty if nobody has to sign in
	hosts    []string
	sessions *sessionStore
}

func newAuth(tokens token.File, hosts []string) auth {
	return auth{tokens: tokens, hosts: hosts, sessions: newSessionStore()}
}

// checkAddress refuses a request for an unknown host name, which stops DNS rebinding.
// Without tokens, it also refuses any request that comes from another computer.
func (a auth) checkAddress(r *http.Request) error {
	if !a.answersTo((&url.URL{Host: r.Host}).Hostname()) {
		return errUnknownHost
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	proxied := r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != ""
	if a.tokens == "" && (proxied || !peer.Addr().IsLoopback()) {
		return errLocalOnly
	}
	return nil
}

var (
	errUnknownHost = &httpError{http.StatusMisdirectedRequest, "Unknown host",
		"The console does not answer to this name. Its operator can add one with --host."}
	errLocalOnly = &httpError{http.StatusForbidden, "Not open to you",
		"Without access tokens, the console answers only on its own computer."}
)

func (a auth) answersTo(host string) bool {
	isHost := func(name string) bool { return name != "" && strings.EqualFold(name, host) }
	if isHost("localhost") || slices.ContainsFunc(a.hosts, isHost) {
		return true
	}
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || address.IsValid() && a.tokens != ""
}

// authenticate returns the token behind a request's Authorization header, or else behind its session.
func (a auth) authenticate(r *http.Request) (token.Token, error) {
	if a.tokens == "" {
		return token.Token{Role: token.Auditor}, nil
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return a.tokenWithSecret(secret)
	}
	cookie, err := r.Cookie(a.sessions.cookieName)
	if err != nil {
		return token.Token{}, unauthorized("This console needs an access token. Its operator can make one for you.")
	}
	const ended = "Your session has ended. Enter your access token to go on."
	hash, live := a.sessions.tokenHash(cookie.Value)
	if !live {
		return token.Token{}, unauthorized(ended)
	}
	return a.tokenWithHash(hash, ended)
}

func (a auth) tokenWithSecret(secret string) (token.Token, error) {
	hash := token.Hash(strings.TrimSpace(secret))
	return a.tokenWithHash(hash, "That token is not known here, or has been revoked.")
}

// tokenWithHash reads the file of tokens at each call, so that a revocation takes effect at once.
func (a auth) tokenWithHash(hash, ifNone string) (token.Token, error) {
	tokens, err := a.tokens.InForce()
	if err != nil {
		return token.Token{}, err
	}
	for _, t := range tokens {
		if subtle.ConstantTimeCompare([]byte(hash), []byte(t.Hash)) == 1 {
			return t, nil
		}
	}
	return token.Token{}, unauthorized(ifNone)
}

func (c *console) signIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	if c.auth.tokens != "" {
		holder, err := c.auth.tokenWithSecret(r.PostFormValue("token"))
		if err != nil {
			c.fail(w, r, frame{}, err)
			return
		}
		sessions := c.auth.sessions
		sessions.end(r) // the browser is about to lose that cookie, and could never sign it out
		http.SetCookie(w, sessions.cookie(r, sessions.start(holder.Hash)))
	}
	http.Redirect(w, r, afterSignIn(r), http.StatusSeeOther)
}

func (c *console) signOut(w http.ResponseWriter, r *http.Request) {
	c.auth.sessions.end(r)
	cookie := c.auth.sessions.cookie(r, "")
	cookie.MaxAge = -1 // tells the browser to delete it
	http.SetCookie(w, cookie)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

// afterSignIn returns the page that was asked for, unless a browser could take its address for another site's.
func afterSignIn(r *http.Request) string {
	asked := r.URL.RequestURI()
	if r.Method == http.MethodPost {
		asked = r.PostFormValue("next")
	}
	next, err := url.ParseRequestURI(asked)
	if err != nil || next.Host != "" || !strings.HasPrefix(next.Path, "/") {
		return "/"
	}
	if strings.Contains(next.Path, "//") || strings.Contains(next.Path, `\`) {
		return "/"
	}
	return next.RequestURI()
}
