module github.com/alknet/vault/vectors

go 1.26.0
