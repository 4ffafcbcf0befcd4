//go:build unix

package sqlite

import (
	"os"
	"syscall"
)

// shareSideFiles gives the side files the same group as the store, if that group may
// read the store. SQLite copies only the store's mode to them, so the group's members
// could otherwise not read the store while a writer has it open.
func (d *db) shareSideFiles() {
	info, err := os.Stat(d.path)
	if err != nil || info.Mode()&0o040 == 0 {
		return
	}
	f, group := d.files(), info.Sys().(*syscall.Stat_t).Gid
	for _, path := range []string{f.wal, f.shm} {
		if side, err := os.Lstat(path); err == nil && side.Sys().(*syscall.Stat_t).Gid != group {
			_ = os.Lchown(path, -1, int(group)) // this fails unless the user is in that group
		}
	}
}
