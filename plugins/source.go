package plugins

import "embed"

// Source is the source of the packages that a mechanism and its test need,
// which `meshemu plugin new` writes beside a new one. A program that does not
// use it does not carry it.
//
//go:embed *.go proto/*.go proto/*.proto suggest/*.go host/*.go plugintest/*.go
var Source embed.FS
