// Package python carries the kit for mechanisms in Python, and its example.
package python

import "embed"

// Source holds the folders meshalloc, which is the kit, and example.
//
//go:embed meshalloc/*.py meshalloc/*.pyi meshalloc/py.typed example/*.py example/meshalloc-example
var Source embed.FS
