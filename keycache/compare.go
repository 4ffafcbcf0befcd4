package keycache

import (
	"reflect"
	"unsafe"
)

// A comparison is what was found by comparing an old value with a new one, field by
// field. Like ==, and unlike reflect.DeepEqual, it follows no pointer, since an equal
// copy needs its own wipe. Unlike ==, it also works for slices, maps and functions.
type comparison struct {
	differs   bool // some field is not the same in both
	overlaps  bool // a slice in the old value shares memory with its counterpart
	ownMemory bool // the old value refers to something that its counterpart does not
}

// isSame reports whether the two are handles to one key.
func (c comparison) isSame() bool { return !c.differs }

// isOverlapping reports whether wiping the old value would zero part of the new one.
// If the old one also has memory of its own, that is taken to be its key, and what
// they share to be something public, such as a salt.
func (c comparison) isOverlapping() bool { return c.overlaps && !c.ownMemory }

func compare[V Wiper](old, next V) (c comparison) {
	c.add(reflect.ValueOf(&old).Elem(), reflect.ValueOf(&next).Elem())
	return c
}

// add compares two addressable values of one type.
func (c *comparison) add(old, next reflect.Value) {
	switch old.Kind() {
	case reflect.Struct:
		for i := range old.NumField() {
			c.add(old.Field(i), next.Field(i))
		}
	case reflect.Array:
		for i := range old.Len() {
			c.add(old.Index(i), next.Index(i))
		}
	case reflect.Interface:
		c.addInterfaces(old, next)
	case reflect.Slice:
		c.addSlices(old, next)
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		if address(old) != address(next) {
			c.addUnrelated(old)
		}
	default:
		c.differs = c.differs || !old.Equal(next)
	}
}

// addUnrelated notes that a reference in the old value has nothing to do with its counterpart.
func (c *comparison) addUnrelated(old reflect.Value) {
	c.differs = true
	c.ownMemory = c.ownMemory || !old.IsNil()
}

func (c *comparison) addInterfaces(old, next reflect.Value) {
	switch {
	case old.IsNil() && next.IsNil():
	case old.IsNil() || next.IsNil() || old.Elem().Type() != next.Elem().Type():
		c.addUnrelated(old)
	default:
		c.add(contents(old), contents(next))
	}
}

func (c *comparison) addSlices(old, next reflect.Value) {
	oldStart, oldEnd := bounds(old)
	nextStart, nextEnd := bounds(next)
	c.differs = c.differs || oldStart != nextStart || oldEnd != nextEnd
	if max(oldStart, nextStart) < min(oldEnd, nextEnd) {
		c.overlaps = true
	} else if old.Len() > 0 {
		c.ownMemory = true
	}
}

// bounds returns the address of a slice's first element, and that after its last.
func bounds(slice reflect.Value) (start, end uintptr) {
	start = slice.Pointer()
	return start, start + uintptr(slice.Len())*slice.Type().Elem().Size()
}

// address returns what a reference points to. For a function that is its closure,
// where v.Pointer would give its code, which closures over different keys share.
func address(v reflect.Value) unsafe.Pointer { return *(*unsafe.Pointer)(v.Addr().UnsafePointer()) }

// contents returns an addressable copy of what is in an interface, even one in an
// unexported field.
func contents(v reflect.Value) reflect.Value {
	inside := reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem().Elem()
	copied := reflect.New(inside.Type()).Elem()
	copied.Set(inside)
	return copied
}
