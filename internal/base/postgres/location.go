package postgres

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// keywords are those of libpq's that may start a keyword/value string.
const keywords = `host|hostaddr|port|dbname|user|password|passfile|service|options|connect_timeout|client_encoding|` +
	`application_name|target_session_attrs|channel_binding|gssencmode|keepalives\w*|ssl\w+|search_path`

var (
	looksLikeURL      = regexp.MustCompile(`(?i)://|password\s*=|\bpwd\s*=|^\s*postgres\w*(:|/.*@)`)
	looksLikeKeywords = regexp.MustCompile(`(?i)^\s*(` + keywords + `)\s*=|^\s*\w+\s*=.*\s(` + keywords + `)\s*=`)
	looksLikeFolder   = regexp.MustCompile(`^\w+=[^\s/=]+/[^\s=]+$`) // such as user=monitor/ledger.db
)

// IsLocation reports whether text is a connection string, and not a file's name. It accepts a mistyped one too,
// so that no file is made with a password in its name.
func IsLocation(text string) bool {
	return looksLikeURL.MatchString(text) || looksLikeKeywords.MatchString(text) && !looksLikeFolder.MatchString(text)
}

// An Unusable is the error for a location that is wrong, so that trying again cannot help. It never holds a password.
type Unusable string

func (u Unusable) Error() string { return string(u) }

func unusable(format string, args ...any) error { return Unusable(fmt.Sprintf(format, args...)) }

const (
	errURL Unusable = "the ledger's URL is not valid: write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, " +
		"with any of @ / ? # % in the password or the options percent-encoded"
	errKeywords Unusable = "a ledger is a file path, a URL that starts with postgres://, " +
		"or keywords such as host=HOST dbname=DATABASE user=USER, with any value that has a space in single quotes"
)

// misplacedPassword finds a password that a typing mistake has put inside another setting, which messages would show.
var misplacedPassword = regexp.MustCompile(`(?i)(password|pwd)\s*=|://`)

// parse reads a URL or a keyword/value string, with the PG* variables and the files that they name.
func parse(location string) (*pgx.ConnConfig, error) {
	location = strings.TrimLeft(location, " \t")
	malformed := errKeywords
	if scheme, address, _ := strings.Cut(location, "://"); scheme == "postgres" || scheme == "postgresql" {
		malformed = errURL
		if hasUnescapedPassword(address) {
			return nil, malformed
		}
	} else if !looksLikeKeywords.MatchString(location) {
		return nil, malformed
	}
	if !wellFormed(location) {
		return nil, malformed // the parser's own error would quote the location, password and all
	}

	config, err := pgx.ParseConfig(location)
	if failure, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		failure.ConnString = ""
		cause := strings.TrimPrefix(failure.Error(), "cannot parse ``: ")
		if misplacedPassword.MatchString(cause) {
			return nil, malformed
		}
		return nil, unusable("the ledger's connection settings cannot be used: %s", cause)
	}
	if err != nil {
		return nil, malformed
	}
	shown := append(slices.Collect(maps.Values(config.RuntimeParams)), config.Host, config.Database, config.User)
	if slices.ContainsFunc(shown, misplacedPassword.MatchString) {
		return nil, malformed
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 30*time.Second)
	return config, applyClientKeywords(config)
}

// wellFormed checks the syntax alone. With no key allowed, pgx stops before it reads any file,
// and only an error of syntax wraps another.
func wellFormed(location string) bool {
	_, err := pgconn.ParseConfigWithOptions(location, pgconn.ParseConfigOptions{ConnStringAllowedKeys: []string{}})
	failure, ok := errors.AsType[*pgconn.ParseConfigError](err)
	return !ok || failure.Unwrap() == nil
}

var queryOption = regexp.MustCompile(`[?&](` + keywords + `)=[^&]*`)

// hasUnescapedPassword reports whether a URL seems to have an unescaped @, /, ? or # in its password.
// Part of the password would then be taken for the host or the database, and be shown in messages.
func hasUnescapedPassword(address string) bool {
	authority, rest, _ := strings.Cut(address, "/")
	user, _, hasUser := strings.Cut(authority, "@")
	return strings.Count(authority, "@") > 1 || hasUser && strings.ContainsAny(user, "?#") ||
		strings.Contains(queryOption.ReplaceAllString(rest, ""), "@")
}

// takeParameter removes a setting from those that are sent to the server at start-up.
func takeParameter(config *pgx.ConnConfig, name string) (value string, given bool) {
	value, given = config.RuntimeParams[name]
	delete(config.RuntimeParams, name)
	return value, given
}

// applyClientKeywords handles the keywords that libpq acts on itself, and that pgx would send to the server.
func applyClientKeywords(config *pgx.ConnConfig) error {
	for _, unsupported := range []struct{ name, harmless string }{
		{"gssencmode", "disable prefer"}, {"sslcompression", "0 1"}, {"load_balance_hosts", "disable"},
		{"sslcrl", ""}, {"sslcrldir", ""}, {"requirepeer", ""},
	} {
		value, _ := takeParameter(config, unsupported.name)
		if value != "" && !slices.Contains(strings.Fields(unsupported.harmless), value) {
			return unusable("the connection setting %s=%s is not supported", unsupported.name, value)
		}
	}

	fallback, _ := takeParameter(config, "fallback_application_name")
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], fallback, "gridledger")
	return errors.Join(applyHostAddress(config), applyKeepalives(config), applyTLSVersions(config))
}

func applyHostAddress(config *pgx.ConnConfig) error {
	address, _ := takeParameter(config, "hostaddr")
	if address == "" {
		return nil
	}
	if network, _ := pgconn.NetworkAddress(config.Host, config.Port); network != "tcp" || net.ParseIP(address) == nil {
		return unusable("hostaddr must be one IP address, and needs host as well")
	}
	config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{address}, nil }
	return nil
}

// applyKeepalives sets this end's keepalives. A zero leaves Go's default, which notices a lost server in 150 s.
func applyKeepalives(config *pgx.ConnConfig) error {
	values := map[string]int{"keepalives": 1}
	for _, name := range []string{"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count"} {
		text, given := takeParameter(config, name)
		if !given {
			continue
		}
		value, err := strconv.Atoi(text)
		if err != nil {
			return unusable("the connection setting %s must be a whole number", name)
		}
		values[name] = value
	}
	dialer := net.Dialer{Timeout: config.ConnectTimeout, KeepAlive: -1, KeepAliveConfig: net.KeepAliveConfig{
		Enable:   values["keepalives"] != 0,
		Idle:     time.Duration(values["keepalives_idle"]) * time.Second,
		Interval: time.Duration(values["keepalives_interval"]) * time.Second,
		Count:    values["keepalives_count"],
	}}
	config.DialFunc = dialer.DialContext
	return nil
}

var tlsVersions = map[string]uint16{
	"": 0, "tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11,
	"tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13,
}

func applyTLSVersions(config *pgx.ConnConfig) error {
	oldest, _ := takeParameter(config, "ssl_min_protocol_version")
	newest, _ := takeParameter(config, "ssl_max_protocol_version")
	minVersion, knownMin := tlsVersions[strings.ToLower(oldest)]
	maxVersion, knownMax := tlsVersions[strings.ToLower(newest)]
	if !knownMin || !knownMax {
		return unusable("ssl_min_protocol_version and ssl_max_protocol_version are from TLSv1 to TLSv1.3")
	}
	for _, host := range append([]*pgconn.FallbackConfig{{TLSConfig: config.TLSConfig}}, config.Fallbacks...) {
		if host.TLSConfig != nil {
			host.TLSConfig.MinVersion = minVersion
			host.TLSConfig.MaxVersion = maxVersion
		}
	}
	return nil
}

// takeServerSetting removes a server's setting from the start-up parameters, and returns it. It may be given as
// "-c NAME=VALUE" among the options, which a pooler may drop unread, or as a parameter of its own, which wins.
func takeServerSetting(config *pgx.ConnConfig, name string) (value string, given bool) {
	spelling := strings.ReplaceAll(name, "_", "[_-]")
	option := regexp.MustCompile(`(?i)(?:^|\s)(?:-c\s*|--)` + spelling + `=((?:\\.|\S)*)`)
	options, _ := takeParameter(config, "options")
	for _, match := range option.FindAllStringSubmatch(options, -1) {
		value = escaped.ReplaceAllString(match[1], "$1")
		given = true
	}
	if rest := strings.TrimSpace(option.ReplaceAllString(options, "")); rest != "" {
		config.RuntimeParams["options"] = rest
	}
	for parameter := range config.RuntimeParams {
		if strings.EqualFold(parameter, name) {
			return takeParameter(config, parameter)
		}
	}
	return value, given
}

var escaped = regexp.MustCompile(`\\(.)`)
