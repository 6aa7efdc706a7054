package sbml

// Expose makes the local parameter R.k known to Lookup, and settable, like a global one. Any other id is left alone.
func (d *Document) Expose(id string) {
	if q := d.byID[id]; q != nil && q.Kind == localParameter {
		q.Kind = Parameter
	}
}
