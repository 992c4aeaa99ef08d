package web

import (
	"crypto/rand"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gridledger/gridledger/internal/app/token"
)

const (
	sessionLength       = 12 * time.Hour
	maxSessionsPerToken = 100 // bounds the memory that a program which keeps signing in can use
)

// A sessionStore holds the sessions of signed-in browsers. A cookie carries only a random ID, so it is
// worthless once its session is gone from here: by signing out, by age, or by a restart of the console.
type sessionStore struct {
	// cookieName is unique to this console. Browsers keep cookies by host and ignore the port,
	// so two consoles on one host would overwrite each other's cookie if they used one name.
	cookieName string

	mu       sync.Mutex
	sessions []session // the oldest first
}

type session struct {
	idHash    string // hashed, so that the time of a search tells nothing of the ID
	tokenHash string
	expires   time.Time
}

func newSessionStore() *sessionStore {
	return &sessionStore{cookieName: "gridledger_session_" + rand.Text()[:10]}
}

// start begins a session for a token, and returns its ID.
func (s *sessionStore) start(tokenHash string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions = slices.DeleteFunc(s.sessions, session.expired)

	var sameToken []int
	for i, other := range s.sessions {
		if other.tokenHash == tokenHash {
			sameToken = append(sameToken, i)
		}
	}
	if len(sameToken) >= maxSessionsPerToken {
		oldest := sameToken[0]
		s.sessions = slices.Delete(s.sessions, oldest, oldest+1)
	}

	id := rand.Text()
	s.sessions = append(s.sessions, session{token.Hash(id), tokenHash, time.Now().Add(sessionLength)})
	return id
}

func (s session) expired() bool { return time.Now().After(s.expires) }

// tokenHash returns the hash of the token that began a session, and whether the session still lasts.
func (s *sessionStore) tokenHash(id string) (hash string, live bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.sessions, hasID(id))
	if i < 0 || s.sessions[i].expired() {
		return "", false
	}
	return s.sessions[i].tokenHash, true
}

// end ends the session of a request, if it has one.
func (s *sessionStore) end(r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, cookie := range r.CookiesNamed(s.cookieName) {
		s.sessions = slices.DeleteFunc(s.sessions, hasID(cookie.Value))
	}
}

func hasID(id string) func(session) bool {
	hash := token.Hash(id)
	return func(s session) bool { return s.idHash == hash }
}

// cookie returns the cookie that carries a session's ID in the answer to r.
func (s *sessionStore) cookie(r *http.Request, id string) *http.Cookie {
	return &http.Cookie{
		Name:     s.cookieName,
		Value:    id,
		Path:     "/",
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
		Secure:   r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	}
}
