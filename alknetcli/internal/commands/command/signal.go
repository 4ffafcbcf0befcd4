package command

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// UntilSignal ends ctx on a signal that would otherwise skip the clean-up.
func UntilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, signals...)
}
