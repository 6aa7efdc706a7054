//go:build !mpi

package main

import (
	"context"
	"strings"
	"testing"
)

func TestSeveralRanksNeedTheMPIBuild(t *testing.T) {
	for env, refused := range map[string]bool{
		"OMPI_COMM_WORLD_SIZE=3":                        true,
		"SLURM_STEP_NUM_TASKS=3 SLURM_PROCID=0":         true,
		"PMI_SIZE=3":                                    true,
		"SLURM_NTASKS=3 SLURM_PROCID=0":                 false, // a batch script
		"OMPI_COMM_WORLD_SIZE=1 SLURM_STEP_NUM_TASKS=3": false,
		"SLURM_STEP_NUM_TASKS=3 UQSA_MPI=off":           false,
	} {
		t.Run(env, func(t *testing.T) {
			for _, setting := range strings.Fields(env) {
				name, value, _ := strings.Cut(setting, "=")
				t.Setenv(name, value)
			}
			var stderr strings.Builder
			const ran = 7
			status := onRankZero(t.Context(), nil, &stderr, func(context.Context) int { return ran })
			if refused {
				wantText(t, stderr.String(), "3 ranks", "-tags mpi")
			}
			if refused && status != statusBadInput || !refused && status != ran {
				t.Errorf("status %d", status)
			}
		})
	}
}
