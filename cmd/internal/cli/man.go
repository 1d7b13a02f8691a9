//go:build man

package cli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// The command that writes man pages exists only under the build tag man, which
// keeps a Markdown converter out of the binaries that ship.
func init() {
	extraCommands = append(extraCommands, &cobra.Command{
		Use: "man FOLDER", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			command.Root().DisableAutoGenTag = true
			return doc.GenManTree(command.Root(), &doc.GenManHeader{Section: "1", Source: "Meshalloc " + Version(), Manual: "Meshalloc"}, args[0])
		},
	})
}
