package keycache

import "reflect"

// same reports whether a and b are handles to one key. It is ==, but also for
// types that forbid that, such as secret.Bytes and slices. Like ==, and unlike
// reflect.DeepEqual, it follows no pointer: an equal copy needs its own wipe.
func same[V Wiper](a, b V) bool {
	return identical(reflect.ValueOf(a), reflect.ValueOf(b))
}

func identical(a, b reflect.Value) bool {
	if a.Kind() != b.Kind() || a.IsValid() && a.Type() != b.Type() {
		return false
	}
	each := func(n int, part func(reflect.Value, int) reflect.Value) bool {
		for i := range n {
			if !identical(part(a, i), part(b, i)) {
				return false
			}
		}
		return true
	}
	switch a.Kind() {
	case reflect.Struct:
		return each(a.NumField(), reflect.Value.Field)
	case reflect.Array:
		return each(a.Len(), reflect.Value.Index)
	case reflect.Interface:
		return identical(a.Elem(), b.Elem())
	case reflect.Slice, reflect.Map:
		return a.UnsafePointer() == b.UnsafePointer()
	case reflect.Func:
		return a.IsNil() && b.IsNil() // closures cannot be compared
	}
	return a.Equal(b)
}
