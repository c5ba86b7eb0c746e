package grants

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

// MostFailing returns at least the number of principals that Narrow would take from a row which has size of
// them, and mostly just that. The test must not read the context.
func (t *Test) MostFailing(row Bits, size int, resource int32) int {
	p := Point{Resource: resource}
	if !t.guardsHold(p) {
		return size
	}
	if len(t.rest) == 0 {
		return 0
	}
	if n, ok := t.rest[0].(negation); ok && len(t.rest) == 1 {
		if o, ok := n.node.(*overlap); ok {
			if matches, ok := o.mostMatches(row, p); ok {
				return min(matches, size)
			}
		}
	}
	kept := borrow(row)
	defer spareBits.Put(kept)
	copy(*kept, row)
	t.Narrow(*kept, resource, 0)
	return size - kept.Count()
}

// mostMatches counts a row's principals once for each key that they share. It gives up where there can be an error.
func (o *overlap) mostMatches(row Bits, p Point) (matches int, ok bool) {
	principals, other := o.sides()
	if principals.variable != principalVariable {
		return 0, false
	}
	index, cell := principals.index(), &other.cells[other.CodeAt(p)]
	if cell.failed || !index.allValid {
		return 0, false
	}
	for _, key := range cell.keys {
		sparse, dense := index.having(key)
		for _, i := range sparse {
			matches += int(row[i>>6] >> (i & 63) & 1)
		}
		if dense != nil {
			matches += row.CountShared(dense)
		}
	}
	return matches, true
}
