//go:build mpi

package main

import "syscall"

// mpirun answers SIGINT and SIGTERM by killing the ranks within seconds, but only passes SIGUSR1 on.
func init() { stopSignals = append(stopSignals, syscall.SIGUSR1) }
