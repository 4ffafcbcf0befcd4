package jsontext

// EachMember visits the members of an object in a text that [Walk] has accepted.
func EachMember(text []byte, object Span, visit func(Member) error) error {
	w := &walker{text: text, at: object.Start}
	return w.list('}', func() error {
		member, err := w.member(1)
		if err != nil {
			return err
		}
		return visit(member)
	})
}

// EachElement is [EachMember] for an array.
func EachElement(text []byte, array Span, visit func(Span) error) error {
	w := &walker{text: text, at: array.Start}
	return w.list(']', func() error {
		element, err := w.value(2)
		if err != nil {
			return err
		}
		return visit(element)
	})
}
