package runtime

import (
	"errors"
	"fmt"

	"github.com/meshalloc/meshalloc/plugins"
)

// ErrBadInput marks errors in what the user asked for, as opposed to failures.
var ErrBadInput = errors.New("bad input")

// A MechanismError says why a mechanism cannot be used as asked. It is an ErrBadInput.
type MechanismError struct {
	Name  string
	Cause error
}

func (e *MechanismError) Error() string {
	if _, named := errors.AsType[*plugins.ParamError](e.Cause); named {
		return e.Cause.Error()
	}
	return fmt.Sprintf("mechanism %q: %v", e.Name, e.Cause)
}

func (e *MechanismError) Unwrap() []error { return []error{e.Cause, ErrBadInput} }

// badInput is an ErrBadInput that keeps the wording of its cause.
type badInput struct{ error }

func (e badInput) Unwrap() []error { return []error{e.error, ErrBadInput} }
