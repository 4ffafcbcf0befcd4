package node_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
)

func (m machine) backupTo(path string) error { return errorOf(m.open().Backup(m.Context(), path, nil)) }

func TestABackupReplacesAnEmptyFileOrAnEarlierBackup(t *testing.T) {
	m := newMachine(t)
	earlier := m.file(m.backup())
	m.set("A", "1")
	for _, path := range []string{m.path("..", "new", "backup"), m.file(""), earlier, earlier} {
		equal(m, must(m.open().Backup(t.Context(), path, nil)).Records, 1)
		equal(m, must(m.open().CheckBackup(t.Context(), strings.NewReader(read(path)), nil)), 1)
	}
}

func TestABackupReplacesNothingElse(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	behind := m.at("copy.db").restore(m.backup())
	m.set("A", "2")
	later := m.backup()
	for content, why := range map[string]string{
		later:                  "changes that this one lacks",
		newMachine(t).backup(): "another store",
		first.words:            "not a backup of this store",
		"{":                    "not a backup of this store",
		`{"alknetBackup":2,`:   "vouch",
		strings.Replace(later, `"alknetBackup":2`, `"alknetBackup":3`, 1): "vouch",
	} {
		path := write(m.path("backups", "file"), content)
		m.fails(behind.backupTo(path), fs.ErrExist, why)
		equal(m, read(path), content)
		equalSets(m, m.files("backups"), "file")
	}
	m.fails(m.backupTo(m.storeFile()+"-journal"), nil, "the store itself")
	m.fails(m.backupTo(m.path("phrases", "new")), nil, "phrase files")
	m.fails(m.backupTo(m.path("backups")), nil, "not a regular file")
}

func TestABackupKeepsAFileThatAppearsWhileItRuns(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	for _, path := range []string{m.path("backups", "new"), write(m.path("backups", "earlier"), m.backup())} {
		_, err := m.open().Backup(t.Context(), path, func(int, int) { write(path, "another program's") })
		m.fails(err, nil)
		equal(m, read(path), "another program's")
	}
	equalSets(m, m.files("backups"), "earlier", "new")
}

func TestADamagedStoreLeavesTheEarlierBackupAlone(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	good := m.backup()
	path := write(m.path("backups", "good"), good)
	m.damage()
	m.fails(m.backupTo(path), credstore.ErrAuthentication, "only good copy")
	equal(m, read(path), good)
	equal(m, len(must(os.ReadDir(filepath.Dir(path)))), 1)

	for _, path := range []string{m.path("backups", "new"), m.file("")} {
		equal(m, len(must(m.open().Backup(t.Context(), path, nil)).Failures) > 0, true)
	}
}

func TestABackupThatFailsLeavesNoFile(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	n := m.open()
	must(n.Store(t.Context()))
	must(n.Vault(t.Context())).Lock()
	m.fails(errorOf(n.Backup(t.Context(), m.path("backups", "new"), nil)), nil)
	equalSets(m, m.files("backups"))
}
