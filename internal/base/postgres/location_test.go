package postgres

import (
	"crypto/tls"
	"maps"
	"strings"
	"testing"
)

func TestAConnectionStringIsToldFromAFile(t *testing.T) {
	for text, want := range map[string]bool{
		"postgres://db/market": true, "postgres:/db": true, "dbname=market": true, "service=live": true,
		" host = db  dbname = market": true, "host=/var/run/postgresql": true,
		"Host=db;Pwd=x": true, "hots=db dbname=market": true,
		"gridledger.db": false, "postgres.db": false, "./host=db": false, "year=2026.db": false,
		"user=monitor/ledger.db": false,
	} {
		if IsLocation(text) != want {
			t.Errorf("%q: want %t", text, want)
		}
	}
}

func TestABadLocationIsRefusedWithItsCauseAndNoPassword(t *testing.T) {
	const url = "postgres://clerk:s3cret@127.0.0.1/market?"
	for location, saying := range map[string]string{
		url + "sslmode=verify-full&sslrootcert=absent.pem":               "absent.pem",
		url + "sslcert=absent.crt&sslkey=absent.key":                     "absent.key",
		url + "sslmode=always":                                           "sslmode is invalid",
		url + "target_session_attrs=master":                              "target_session_attrs",
		url + "sslcrl=revoked.pem":                                       "sslcrl=revoked.pem is not supported",
		url + "gssencmode=require":                                       "gssencmode=require is not supported",
		url + "keepalives_idle=soon":                                     "keepalives_idle must be",
		"postgres://127.0.0.1/market?sslrootcert=a.pem?password=s3cret":  "URL is not valid",
		"postgres://clerk:1/s3cret@127.0.0.1/market":                     "URL is not valid",
		"host=127.0.0.1 password='s3cret s3cret' sslrootcert=absent.pem": "absent.pem",
		"host=127.0.0.1 password=my s3cret dbname=market":                "single quotes",
		"host=127.0.0.1 password='s3cret":                                "single quotes",
		"host=127.0.0.1 user= password=s3cret":                           "single quotes",
		"host=127.0.0.1;password=s3cret":                                 "single quotes",
		"host=127.0.0.1 dbname=postgres://clerk:s3cret@127.0.0.1/market": "single quotes",
	} {
		_, err := parse(location)
		if err == nil || !strings.Contains(err.Error(), saying) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s gave %v, want %q", location, err, saying)
		}
	}
}

func TestOnlyWhatTheServerKnowsIsSentToIt(t *testing.T) {
	config, err := parse("postgres://127.0.0.1/market?user=clerk@example&keepalives=1&keepalives_idle=30" +
		"&gssencmode=disable&hostaddr=127.0.0.1" +
		"&fallback_application_name=desk&sslmode=require&ssl_min_protocol_version=TLSv1.3" +
		`&options=-c%20search_path%3Dtrial,%5C%20public%20-c%20work_mem%3D8MB`)
	if err != nil {
		t.Fatal(err)
	}
	if path, _ := takeServerSetting(config, "search_path"); path != "trial, public" {
		t.Errorf("the search path is %q", path)
	}
	want := map[string]string{"application_name": "desk", "options": "-c work_mem=8MB"}
	if !maps.Equal(config.RuntimeParams, want) || config.User != "clerk@example" ||
		config.TLSConfig.MinVersion != tls.VersionTLS13 {
		t.Errorf("%s would send %v, over TLS from %#x", config.User, config.RuntimeParams, config.TLSConfig.MinVersion)
	}
}

func TestAPathNamesItsFirstSchema(t *testing.T) {
	server := searchPath{role: "clerk", existing: []string{"public", "closed"}, usable: []string{"public"}}
	for path, want := range map[string]string{
		"trial,public": "trial", " Trial , public": "trial", `"Trial, ""B""",public`: `Trial, "B"`,
		`"$user", public`: "public",
		"closed,public":   "", "": "", "pg_temp": "",
	} {
		if got, err := server.firstNamed(path); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gave %q and %v, want %q", path, got, err, want)
		}
	}
}
