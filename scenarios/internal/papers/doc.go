// Package papers holds the tests that take the papers' mechanisms from a
// scenario file all the way to packets. It has no code of its own.
package papers
