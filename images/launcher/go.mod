module baton.dev/launcher

go 1.24
