package keycmd

import (
	"context"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/internal/hostname"
	"github.com/alknet/vault/vaultsvc"
)

const maxCertificateDays = 36500

func (a family) certCommand() *cobra.Command {
	var hosts []string
	var days int
	cmd := command.Spec{
		Use: "cert [WHICH]", Short: "Print a self-signed TLS certificate for a derived key",
		Long:    whichHelp + "\nThe default is identity. The key must be an Ed25519 one.",
		Example: "alknet cert --host node1.example.com --days 90 --out cert.pem\nalknet key identity --private --format pem --out key.pem",
		Args:    command.Count(0, 2),
		Run:     func(ctx context.Context, args []string) error { return a.cert(ctx, args, hosts, days) },
	}.Command()
	cmd.Flags().StringSliceVar(&hosts, "host", []string{"localhost"}, "`NAME` or IP address that the certificate is for; repeatable")
	command.AddNumber(cmd, &days, "days", 365, "`N` days for which it is valid")
	cmd.ValidArgsFunction = completeWhich
	return a.WithOut(cmd)
}

func (a family) cert(ctx context.Context, args, hosts []string, days int) error {
	if len(args) == 0 {
		args = []string{"identity"}
	}
	w, err := parseOnlyWhich(args, "")
	switch {
	case err != nil:
		return err
	case w.keyType != vaultsvc.Ed25519:
		return command.Usagef("TLS has no secp256k1 keys")
	case days < 1 || days > maxCertificateDays:
		return command.Usagef("--days must be from 1 to %d", maxCertificateDays)
	case len(hosts) == 0:
		return command.Usagef("--host is empty")
	}
	for i, host := range hosts {
		if net.ParseIP(host) != nil {
			continue
		}
		name := strings.TrimPrefix(host, "*.")
		ascii, err := hostname.ASCII(name)
		if err != nil {
			return command.Usagef("--host %q is neither a host name nor an IP address", host)
		}
		hosts[i] = strings.TrimSuffix(host, name) + ascii
	}
	key, err := a.derive(ctx, w)
	if err != nil {
		return err
	}
	defer key.Wipe()
	certificate, err := keyformat.Certificate(key, hosts, days)
	if err != nil {
		return err
	}
	return a.WriteLine(certificate)
}
