//go:build unix

package sqlite

import (
	"os"
	"syscall"
)

// shareSideFiles gives them the group of a store that its group may read. SQLite
// copies only the mode, so such a reader could not follow a write.
func (d *db) shareSideFiles() {
	info, err := os.Stat(d.path)
	if err != nil || info.Mode()&0o040 == 0 {
		return
	}
	f, group := d.files(), info.Sys().(*syscall.Stat_t).Gid
	for _, path := range []string{f.wal, f.shm} {
		if side, err := os.Lstat(path); err == nil && side.Sys().(*syscall.Stat_t).Gid != group {
			_ = os.Lchown(path, -1, int(group)) // only a member of the group can
		}
	}
}
