// Command uqsa-go does Bayesian inference for ODE models. Run "uqsa-go help" for its commands.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	os.Exit(onRankZero(ctx, os.Args[1:], os.Stderr, func(ctx context.Context) int {
		return execute(ctx, newRootCommand(), os.Args[1:], os.Stdout, os.Stderr)
	}))
}
