package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagForms says what each type of flag takes.
var flagForms = map[string]string{
	"int":      "a whole number in digits, such as 1000",
	"uint64":   "a whole number from 0, such as 7",
	"float64":  "a number such as 0.5 or 1e-6",
	"duration": "a duration with its unit, such as 90s, 30m or 2h",
}

// explainFlagError says what would be right, in place of the words of Go's parsers.
func explainFlagError(_ *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if form, ok := flagForms[invalid.GetFlag().Value.Type()]; ok {
			return fmt.Errorf("--%s is %.40q, but must be %s", invalid.GetFlag().Name, invalid.GetValue(), form)
		}
	}
	return err
}
