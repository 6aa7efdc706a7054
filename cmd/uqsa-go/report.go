package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/uqsa-go/uqsa-go/infer"
)

func newReportCommand() *cobra.Command {
	var f commonFlags
	var problem string
	cmd := &cobra.Command{
		Use:   "report DIR",
		Short: "Write the report of a run again",
		Long: `Write DIR/report.html from whatever chains the run folder DIR holds, and print its path.
The page works offline. The summary and the verdict are recomputed too; the run may still be going.
Without the problem's files, the page has no data, priors or Fisher information.`,
		Example: `  uqsa-go report results/enzyme-1
  uqsa-go report copied-run --problem enzyme/config.toml`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("report takes one DIR (a folder that sample wrote), but got %d arguments", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.checkNumbers(cmd); err != nil {
				return err
			}
			var result *infer.Result
			err := interruptible(cmd, func() (err error) {
				result, err = infer.Report(cmd.Context(), args[0], problem, f.threads)
				return err
			})
			if err != nil {
				return err
			}
			for _, w := range result.Warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", w)
			}
			f.notef(cmd, "%s", result.Verdict)
			path := filepath.Join(result.Dir, infer.ReportFile)
			if f.json {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]any{"report": path, "converged": result.Converged})
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), path)
			return err
		},
	}
	cmd.Flags().StringVar(&problem, "problem", "", "`PATH` of the run's problem, if it has moved")
	f.add(cmd, "threads", "json", "quiet")
	return cmd
}
