package hal

import "embed"

// Source is this package's source, which `meshemu plugin new` writes beside a
// new mechanism. A program that does not use it does not carry it.
//
//go:embed *.go
var Source embed.FS
