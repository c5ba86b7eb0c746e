package testenv

// Check panics at an error in a test's set-up, where no testing.T need be at hand.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is Check for a call that also returns a value.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}
