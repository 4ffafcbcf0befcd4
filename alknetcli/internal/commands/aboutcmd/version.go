package aboutcmd

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
)

// release is set by the linker in release archives.
var release string

type versionJSON struct {
	Version       string `json:"version"`
	Go            string `json:"go"`
	Platform      string `json:"platform"`
	RuntimeSecret bool   `json:"runtimeSecret"`
}

// Version returns the version of this build.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// erasesSecrets reports whether runtime/secret is built in and works here.
func erasesSecrets() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && runtime.GOOS == "linux" && (runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64") &&
		slices.ContainsFunc(info.Settings, func(s debug.BuildSetting) bool {
			return s.Key == "GOEXPERIMENT" && slices.Contains(strings.Split(s.Value, ","), "runtimesecret")
		})
}

func (a family) versionCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "version", Short: "Print the version", Example: "alknet version",
		Run: func(context.Context, []string) error {
			v := versionJSON{Version(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH, erasesSecrets()}
			return a.Report(v, fmt.Sprintf("alknet %s (%s, %s)", v.Version, v.Go, v.Platform))
		},
	}.Command())
}
