package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports/web"
)

type serveOptions struct {
	listen          string
	hosts           []string
	tokens          token.File
	tlsCert, tlsKey string
}

func (a *app) serveCommand() *cobra.Command {
	var o serveOptions
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Show the ledger in a browser",
		Long: `Serve runs the console: the audit, statements, invoices, congestion and prices, with
every amount linked to the lines and the bids behind it. It never changes the ledger.

It listens on this computer alone, and asks nobody to sign in. To let others in, make
tokens with "gridledger token add" and name their file with --tokens.`,
		Example: `  gridledger serve
  gridledger serve --listen :8443 --host ledger.example --tokens console.tokens --tls-cert cert.pem --tls-key key.pem`,
		Args: exactArgs(),
	}
	tokens := tokensFlag(cmd)
	cmd.RunE = a.action(func(ctx context.Context, _ []string) error {
		o.tokens = tokens()
		if err := o.check(); err != nil {
			return err
		}
		ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
		defer stop()
		return a.withBooks(ctx, ledger.ReadOnly, func(l *ledger.Ledger, books *ledger.Books) error {
			return a.serve(ctx, l, books.Name, o)
		})
	})
	cmd.Flags().StringVar(&o.listen, "listen", "127.0.0.1:8080",
		"the `address`, as HOST:PORT; any but loopback needs --tokens")
	cmd.Flags().StringSliceVar(&o.hosts, "host", nil, "a `name` by which browsers reach the console; needs --tokens")
	cmd.Flags().StringVar(&o.tlsCert, "tls-cert", "", "serve HTTPS, with the certificate chain in this PEM `file`")
	cmd.Flags().StringVar(&o.tlsKey, "tls-key", "", "the PEM `file` of that certificate's key")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

// check refuses, before anything listens, options that would show the ledger to whoever asks.
func (o serveOptions) check() error {
	_, port, err := net.SplitHostPort(o.listen)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return usageErrorf("--listen: write an address as HOST:PORT, such as 127.0.0.1:8080, not %q", o.listen)
	}
	for _, host := range o.hosts {
		if host == "" || strings.ContainsAny(host, "/: ") {
			return usageErrorf("--host: give a name alone, such as ledger.example, not %q", host)
		}
	}
	const remedy = `others could read the ledger, so it needs --tokens. Make one with "gridledger token add"`
	switch {
	case o.tokens != "":
		_, err := o.tokens.Read()
		return asUsageError(err)
	case !o.onLoopback():
		return usageErrorf("with --listen %s %s", o.listen, remedy)
	case len(o.hosts) > 0:
		return usageErrorf("with --host %s", remedy)
	}
	return nil
}

func (o serveOptions) host() string {
	host, _, _ := net.SplitHostPort(o.listen)
	return host
}

func (o serveOptions) onLoopback() bool {
	address, _ := netip.ParseAddr(o.host())
	return address.IsLoopback() || strings.EqualFold(o.host(), "localhost")
}

// openListener starts listening, with TLS if there is a certificate.
func (o serveOptions) openListener(ctx context.Context) (net.Listener, error) {
	var config *tls.Config
	if o.tlsCert != "" {
		certificate, err := tls.LoadX509KeyPair(o.tlsCert, o.tlsKey)
		if err != nil {
			return nil, usageErrorf("--tls-cert and --tls-key: %v", err)
		}
		config = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.listen)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	return listener, nil
}

// browserURL returns the URL at which a browser finds the console. The port is the listener's, as --listen may give 0.
func (o serveOptions) browserURL(listener net.Listener) string {
	scheme := "http"
	if o.tlsCert != "" {
		scheme = "https"
	}
	host := o.host()
	if address, _ := netip.ParseAddr(host); host == "" || address.IsUnspecified() {
		host = "localhost"
		if len(o.hosts) > 0 {
			host = o.hosts[0]
		}
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return scheme + "://" + net.JoinHostPort(host, port) + "/"
}

func (a *app) serve(ctx context.Context, l *ledger.Ledger, name string, o serveOptions) error {
	listener, err := o.openListener(ctx)
	if err != nil {
		return err
	}
	if !o.onLoopback() && o.tlsCert == "" {
		a.console.Warn("tokens and pages will cross the network in the clear: " +
			"give --tls-cert and --tls-key, or put a proxy with TLS in front")
	}
	warnings := log.New(warningWriter{a.console}, "", 0)
	handler := web.NewConsole(ctx, l, web.Options{
		TokenFile: string(o.tokens),
		Hosts:     append(o.hosts, o.host()),
		ErrorLog:  warnings,
	})
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute, // a download extends it for as long as it makes progress
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          warnings,
	}
	a.say("The console of %s is at %s", name, o.browserURL(listener))
	a.say("Press Ctrl-C to stop it.")
	// The console writes nothing, so it can close at once and need not drain its requests.
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// A warningWriter turns the lines of a log into warnings.
type warningWriter struct{ console *console }

func (w warningWriter) Write(line []byte) (int, error) {
	w.console.Warn(strings.TrimSpace(string(line)))
	return len(line), nil
}
