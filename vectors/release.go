package vectors

// Release is files that a release of alknet vault wrote. They never change, and
// every later release must open them.
type Release struct {
	// Store is a SQLite store in mid-rekey, and Backup is its backup.
	Store, Backup []byte
	// OldPhrase and NewPhrase are the store's phrases, with no passphrase.
	OldPhrase, NewPhrase string
	// ProtectedPhrase is the saved file of NewPhrase, under Password.
	ProtectedPhrase []byte
	Password        string
	// Values is what the store holds.
	Values map[string]string
}

// Release1 returns files in the first format of stores and backups.
func Release1() Release {
	file := func(name string) []byte {
		content, err := data.ReadFile("data/release1/" + name)
		if err != nil {
			panic(err) // the file is compiled in
		}
		return content
	}
	keys := Keys()
	return Release{
		Store: file("vault.db"), Backup: file("backup.jsonl"), OldPhrase: keys[0].Phrase, NewPhrase: keys[3].Phrase,
		ProtectedPhrase: file("phrase.age"), Password: "correct horse",
		Values: map[string]string{
			"app/TOKEN": "example-token", "app/NEW": "under the new phrase", "binary": "\x00\xff\r\n", "empty": "", "café": "päss 🔑",
		},
	}
}
