# Node 24 comes with the npm packages, so the machine's own Node only has to run npm.
export PATH := $(CURDIR)/node_modules/.bin:$(PATH)
# For uv, mypy and pyright.
e2e bench: export PATH := $(PATH):$(CURDIR)/.venv/bin
SHELL := bash
.DEFAULT_GOAL := help
.DELETE_ON_ERROR:
.NOTPARALLEL:

# CONTEXT names a kubectl context to use in place of the test cluster. REGISTRY is where images are pushed.
# They count only on make's command line: a shell may have such variables for other ends.
CONTEXT :=
REGISTRY :=
export CONTEXT REGISTRY

# A linked node_modules belongs to another checkout, and is left alone.
INSTALLED := $(shell test -L node_modules || echo node_modules/.package-lock.json)
CLUSTER := test/cluster/cluster.sh
ON_CLUSTER := test/cluster/target.sh

.PHONY: help run test test-go build lint lint-code lint-chart typecheck crds images packages
.PHONY: cluster cluster-check cluster-down deploy e2e demo bench chaos

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: build ## Run examples/hello.yaml without a cluster
	node dist/baton.mjs submit --local -f examples/hello.yaml

test: build ## Run the tests that need only Node and Python
	vitest run --project unit --project local

test-go: ## Test the programs of the launcher image (Linux, with Go)
	go -C images/launcher test ./...

build: dist/baton.mjs ## Bundle the baton command, the runtimes and the web UI into dist/

lint: lint-code lint-chart ## Lint every language and the chart, and check the generated files

lint-code: packages .venv/installed
	.ci/lint.sh

lint-chart:
	.ci/lint-chart.sh

typecheck: packages .venv/installed ## Check the types of the TypeScript and Python sources
	.ci/typecheck.sh

crds: packages ## Generate the CRDs and the chart's values schema
	node operator/build/generate.ts

images: build ## Build the operator, sandbox and launcher images; with REGISTRY=..., push them too
	@images/build.sh

cluster: ## Start the test cluster, unless it is running (Debian, as root)
	@$(CLUSTER) start
	@echo 'Point kubectl and helm at it with: eval "$$($(CLUSTER) env)"'

cluster-check:
	@$(CLUSTER) check

cluster-down: ## Stop the test cluster and delete all that is in it
	@$(CLUSTER) down

deploy: build ## Install this checkout on the test cluster, or on CONTEXT=...
	@$(ON_CLUSTER) test/cluster/deploy.sh

e2e: $(if $(CONTEXT),,cluster-check) build .venv/installed ## Run the system and cluster tests on a fresh test cluster, or on CONTEXT=...
	@test/cluster/e2e.sh

demo: $(if $(CONTEXT),,cluster) deploy ## Install by Helm and run the first example with kubectl
	@$(ON_CLUSTER) test/cluster/demo.sh

bench: $(if $(CONTEXT),,cluster) deploy .venv/installed ## Measure Baton against bare pods
	$(ON_CLUSTER) node test/bench/bench.ts $(ARGS)

chaos: $(if $(CONTEXT),,cluster) deploy ## Run workflows while the operator, API server and pods are killed
	$(ON_CLUSTER) node test/chaos/chaos.ts $(ARGS)

# Folders are listed too, so that deleting a file counts as a change.
dist/baton.mjs: $(shell find operator -name __pycache__ -prune -o -print) package.json package-lock.json | packages
	node operator/build/build.ts

packages: $(INSTALLED)
	@[[ "$$(node --version)" == v24.* ]] || { echo "Baton needs Node 24, but this is $$(node --version) and npm" \
	  "installed no other. Install Node 24, or let npm install optional dependencies." >&2; exit 1; }

node_modules/.package-lock.json: package-lock.json
	npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund --loglevel=error
	node operator/build/ready-packages.js
	@touch $@

.venv/installed: .ci/requirements.txt
	python3 -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
