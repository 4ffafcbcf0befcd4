//go:build !unix

package sqlite

// shareSideFiles does nothing on Windows, where side files take their rights from the
// folder.
func (*db) shareSideFiles() {}
