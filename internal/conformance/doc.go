// Package conformance holds only tests. They set what cinch accepts and writes beside Rust Cedar, the reference
// implementation, which runs under Node as @cedar-policy/cedar-wasm.
package conformance
