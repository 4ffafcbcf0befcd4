package node_test

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/alknet/vault/vectors"
)

func TestCheckOverwriteRefusesWhatCannotBeMadeAgain(t *testing.T) {
	m := newMachine(t).given(first).withPassword("pw").withPassphrase("pp")
	m.Grant.IdentityFile, m.Grant.MoreIdentityFiles = m.file("key"), []string{m.file("key")}
	must(0, os.Mkdir(m.path("phrases", "retired"), 0o700))
	release := vectors.Release2()
	refused := map[string][]string{
		"the store itself": {m.storeFile(), m.storeFile() + "-wal", m.storeFile() + "-shm", m.storeFile() + "-journal"},
		"phrase files":     {m.savedFile(first), m.path("phrases", "new"), m.path("phrases", "retired", "new")},
		"in use":           {m.PhraseFiles[0], m.PasswordFile, m.PassphraseFile, m.Grant.IdentityFile, m.Grant.MoreIdentityFiles[0]},
		"database":         {m.file(string(release.Store)), m.file("\x37\x7f\x06\x82 a write-ahead log")},
		"a backup":         {m.file(string(release.Backup)), m.file(inUTF16(string(release.Backup))), m.file("\ufeff\r\n" + string(release.Backup))},
		"a phrase file":    {m.file("Seed: " + second.words), m.file(inUTF16(second.words)), m.file(string(release.ProtectedPhrase))},
	}
	if runtime.GOOS != "windows" {
		link := m.path("..", "link")
		refused["the store itself"] = append(refused["the store itself"], must(link, os.Symlink(m.storeFile(), link)))
	}
	for why, paths := range refused {
		for _, path := range paths {
			m.fails(m.open().CheckOverwrite(path), nil, why)
		}
	}
	for _, path := range []string{
		m.path("new"), m.path("vault.db2"), m.path("..", "vault.db"), m.path("notes"), m.file(""), m.file("A=1\n"),
		m.file(string(release.View)), m.file(strings.Repeat("large ", 20_000)), m.file(`see {"alknetBackup":2}`),
		m.file("see SQLite format 3\x00 and \x37\x7f\x06"),
	} {
		equal(m, m.open().CheckOverwrite(path), nil)
	}
}
