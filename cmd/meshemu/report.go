package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/page"
)

// reportFlags are those of every command that can draw its results.
type reportFlags struct{ html, charts string }

func (f *reportFlags) register(command *cobra.Command) {
	command.Flags().StringVar(&f.html, "report", "", "write charts and tables to `FILE`, one HTML page that works offline")
	command.Flags().StringVar(&f.charts, "charts", "", "save each chart in `FOLDER`, as SVG and PDF")
}

func (f *reportFlags) wanted() bool { return f.html != "" || f.charts != "" }

// check refuses a bad path before the work is done.
func (f *reportFlags) check() error {
	if f.charts != "" {
		if err := os.MkdirAll(f.charts, 0o777); err != nil {
			return cli.BadInput(err)
		}
	}
	return checkOutput(f.html)
}

// checkOutput tries a path, if one is given. It spares a pipe, whose reader would see an end.
func checkOutput(path string) error {
	if info, err := os.Stat(path); path == "" || err == nil && info.Mode()&os.ModeNamedPipe != 0 {
		return nil
	}
	output, err := cli.CreateOutput(path)
	if err == nil {
		output.Discard()
	}
	return err
}

// write builds the page only if it is wanted.
func (f *reportFlags) write(build func() page.Page) error {
	if !f.wanted() {
		return nil
	}
	report := build()
	if f.html != "" {
		if err := cli.WriteOutput(f.html, report.WriteHTML); err != nil {
			return err
		}
	}
	if f.charts != "" {
		return report.SaveCharts(f.charts)
	}
	return nil
}
