module github.com/alknet/vault/alknetcli

go 1.26.0
