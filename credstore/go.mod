module github.com/alknet/vault/credstore

go 1.26.0
