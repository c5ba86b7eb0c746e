package grants

import (
	"iter"
	"slices"
)

// ReadsResource reports whether the test can tell two resources apart.
func (t *Test) ReadsResource() bool {
	reads := false
	t.root.inputs(func(c *Column) { reads = reads || c.variable == resourceVariable })
	return reads
}

// Exceptions returns the members, listed or not, for which At is not Yes, if the test reads only the principal
// or only the resource. Otherwise it returns nil.
func (t *Test) Exceptions() (members Bits, ofResources bool) {
	t.once.Do(func() {
		d := t.principals
		if !onlyReads(t.root, principalVariable) {
			if d, t.ofResources = t.resources, onlyReads(t.root, resourceVariable); !t.ofResources {
				return
			}
		}
		t.exceptions = NewBits(d.Len())
		if l, ok := t.root.(*leaf); ok && l.column.variable != constant {
			t.certain = !slices.Contains(l.known, Unknown)
			for i, code := range l.column.codes {
				if l.known[code] != Yes {
					t.exceptions.Set(int32(i))
				}
			}
			return
		}
		for i := range int32(d.Len()) {
			if t.root.at(Point{Principal: i, Resource: i}) != Yes {
				t.exceptions.Set(i)
			}
		}
	})
	return t.exceptions, t.ofResources
}

// Certain reports whether At is known to be No or Failed wherever it is not Yes, so that it need not be asked.
func (t *Test) Certain() bool {
	t.Exceptions()
	return t.certain
}

// MostFailing returns a function that gives at least the number of principals which Narrow would take from a
// row that has size of them, and mostly just that. The test must not read the context.
func (t *Test) MostFailing() func(row Bits, size int, resource int32) int {
	rest := func(row Bits, size int, resource int32) int {
		kept := borrow(row)
		defer spareBits.Put(kept)
		copy(*kept, row)
		t.Narrow(*kept, resource, 0)
		return size - kept.Count()
	}
	switch len(t.rest) {
	case 0:
		rest = func(Bits, int, int32) int { return 0 }
	case 1:
		if quick := quickFailing(t.rest[0]); quick != nil {
			rest = quick
		}
	}
	if len(t.guards) == 0 {
		return rest
	}
	return func(row Bits, size int, resource int32) int {
		if !t.guardsHold(Point{Resource: resource}) {
			return size
		}
		return rest(row, size, resource)
	}
}

// quickFailing is MostFailing for the relations whose failures can be counted without making a row, and else nil.
func quickFailing(n node) func(row Bits, size int, resource int32) int {
	relation, want := withoutNegation(n)
	switch relation := relation.(type) {
	case *overlap:
		if principals, other := relation.sides(); !want && principals.variable == principalVariable && principals.index().allValid {
			return principals.index().mostMatches(other)
		}
	case *less:
		if principals, other, above := relation.sides(); principals.variable == principalVariable && other.whole {
			if r := principals.ranking(); len(r.principals) == principals.domain.Listed {
				return r.outside(other, above, want != above)
			}
		}
	}
	return nil
}

func withoutNegation(n node) (inner node, want bool) {
	if negated, ok := n.(negation); ok {
		return negated.node, false
	}
	return n, true
}

// outside counts a row's principals that are on the wrong side of a resource's number. All must have a number.
func (r *ranking) outside(resources *ordered, orEqual, wantBelow bool) func(row Bits, size int, resource int32) int {
	return func(row Bits, size int, resource int32) int {
		n, low := r.below(resources.numbers[resources.CodeAt(Point{Resource: resource})], orEqual), size
		if n < len(r.principals) {
			low = r.countFirst(row, n)
		}
		if wantBelow {
			return size - low
		}
		return low
	}
}

// mostMatches counts a row's principals once for each key that they share with a resource, and all for an error.
func (x *principalIndex) mostMatches(resources *keyed) func(row Bits, size int, resource int32) int {
	return func(row Bits, size int, resource int32) (matches int) {
		keys, ok := resources.keysAt(Point{Resource: resource})
		if !ok {
			return size
		}
		for _, key := range keys {
			sparse, dense := x.having(key)
			matches += row.countOf(sparse)
			if dense != nil {
				matches += row.CountShared(dense)
			}
		}
		return min(matches, size)
	}
}

// passing returns how many of the points, from the first on, make the test Yes. It is quick for the tests
// that most points pass: those of one variable, orderings, and that a value of the principal differs from one of the resource.
func (t *Test) passing(points []Point) int {
	if members, ofResources := t.Exceptions(); members != nil {
		for i, p := range points {
			if !ofResources && members.Has(p.Principal) || ofResources && members.Has(p.Resource) {
				return i
			}
		}
		return len(points)
	}
	var ofPrincipal, ofResource []valueID
	relation, want := withoutNegation(t.root)
	switch relation := relation.(type) {
	case *overlap:
		if a, b := relation.sides(); !want && a.variable == principalVariable && b.variable == resourceVariable {
			ofPrincipal, ofResource = a.sole, b.sole
		}
	case *less:
		if a, b := relation.left, relation.right; a.whole && b.whole {
			for i, p := range points {
				if a.numbers[a.CodeAt(p)] < b.numbers[b.CodeAt(p)] != want {
					return i
				}
			}
			return len(points)
		}
	}
	for i, p := range points {
		if ofPrincipal != nil {
			if a, b := ofPrincipal[p.Principal], ofResource[p.Resource]; a != b && a != failed && b != failed {
				continue
			}
		}
		if t.root.at(p) != Yes {
			return i
		}
	}
	return len(points)
}

// Doubtful yields the index of each point that does not make the test Yes.
func (t *Test) Doubtful(points []Point) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := t.passing(points); i < len(points) && yield(i); {
			i += 1 + t.passing(points[i+1:])
		}
	}
}
