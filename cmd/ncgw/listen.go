package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"ncgw/internal/codec"
	"ncgw/internal/config"
	"ncgw/internal/gateway"
	"ncgw/internal/report"
	"ncgw/internal/udpnotif"
)

type listenFlags struct {
	bindings, yangDirs               []string
	certFile, keyFile, caFile, names string
	memory                           string
	limits                           udpnotif.Limits
}

func listenCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "listen", Short: "Receive UDP-notif, and print its messages and gaps as JSON lines", Args: cobra.NoArgs,
		Example: "  ncgw listen --local-bind 0.0.0.0:10003 --local-bind [::]:10003\n" +
			"  ncgw listen --local-bind 192.0.2.9:10004 --cert-file collector.crt --key-file collector.key",
	}
	var f listenFlags
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.bindings, "local-bind", []string{"127.0.0.1:10003"}, "a local `ADDRESS:PORT`; repeat it for several")
	flags.StringVar(&f.certFile, "cert-file", "", "a `file` with the listener's certificate, to take DTLS 1.3 and nothing else")
	flags.StringVar(&f.keyFile, "key-file", "", "a `file` with its private key")
	flags.StringVar(&f.caFile, "ca-file", "", "a `file` with the authorities of senders' certificates; without it anybody may send")
	flags.StringVarP(&f.names, "config", "c", "", "a gateway's configuration `file`, to name the device of each publisher id")
	flags.StringSliceVar(&f.yangDirs, "yang-dirs", nil, "`directories` with .sid files, to name the SIDs in CBOR")
	flags.DurationVar(&f.limits.Timeout, "timeout", 5*time.Second, "how long a message waits for its next segment, and a gap for its messages")
	flags.StringVar(&f.memory, "max-memory", "256MiB", "the `size` of all incomplete messages")
	flags.IntVar(&f.limits.Segments, "max-segments", udpnotif.MaxSegments, "the most segments of one message")
	command.RunE = func(command *cobra.Command, _ []string) error {
		options, err := f.options()
		if err != nil {
			return err
		}
		printer, err := f.printer()
		if err != nil {
			return err
		}
		printer.Out, options.Logger = command.OutOrStdout(), gateway.NewLogger(command.ErrOrStderr(), config.Log{})
		listener, err := udpnotif.Listen(options)
		if err != nil {
			return err
		}
		for _, address := range listener.Addresses() {
			options.Logger.Info("listening", "address", address.String(), "dtls", options.DTLS != nil)
		}
		counts, err := listener.Run(command.Context(), printer.Event)
		if err != nil {
			return err
		}
		return printer.Summary(counts)
	}
	return command
}

func (f listenFlags) options() (options udpnotif.ListenOptions, err error) {
	for _, text := range f.bindings {
		binding, err := netip.ParseAddrPort(text)
		if err != nil {
			return options, fmt.Errorf("--local-bind %s: expected an IP address and a port, such as 0.0.0.0:10003 or [::]:10003", text)
		}
		options.Bindings = append(options.Bindings, binding)
	}
	options.Limits = f.limits
	switch options.Limits.Memory, err = config.ParseSize(f.memory); {
	case err != nil:
		return options, fmt.Errorf("--max-memory: %w", err)
	case len(f.bindings) == 0:
		return options, errors.New("--local-bind needs an address")
	case f.limits.Timeout <= 0 || f.limits.Segments < 1:
		return options, errors.New("--timeout and --max-segments must be above 0")
	case f.certFile == "" && f.keyFile == "" && f.caFile == "":
		return options, nil
	case f.certFile == "" || f.keyFile == "":
		return options, errors.New("DTLS needs both --cert-file and --key-file")
	}
	options.DTLS = &udpnotif.ServerDTLS{}
	if options.DTLS.Certificate, err = tls.LoadX509KeyPair(f.certFile, f.keyFile); err != nil {
		return options, fmt.Errorf("--cert-file and --key-file: %w", err)
	}
	if f.caFile != "" {
		options.DTLS.Authorities, err = config.ReadAuthorities(f.caFile)
	}
	return options, err
}

func (f listenFlags) printer() (printer report.Notifications, err error) {
	if printer.SIDs, err = codec.LoadSIDs(f.yangDirs); err != nil || f.names == "" {
		return printer, err
	}
	_, devices, err := config.Outline(f.names)
	printer.Devices = make(map[uint32]string)
	for _, device := range devices {
		printer.Devices[device.PublisherID()] = device.Name
	}
	return printer, err
}
