//go:build !unix

package sqlite

// shareSideFiles has nothing to do where they take their rights from the folder.
func (*db) shareSideFiles() {}
