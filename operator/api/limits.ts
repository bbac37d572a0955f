/** Every fixed limit. docs/limits.md explains them, and a test keeps the two alike. */
export const LIMITS = {
  nameLength: 63,
  stepsPerChain: 200,
  stepsPerRun: 2000,
  branchesPerStep: 50,
  stepNesting: 8,
  servicesPerObject: 200,
  librariesPerRun: 32,
  paramsPerService: 128,
  argsPerStep: 256,
  resultsPerTask: 256,
  namesPerBag: 512,
  scriptCharacters: 400_000,
  bundleCharacters: 900_000,
  catalogBytes: 4_000_000,
  valueBytes: 1_000_000,
  valueNesting: 100,
  resultBytes: 1_000_000,
  storedResultBytes: 16_000_000,
  argumentBytes: 4_000_000,
  wordBytes: 130_000,
  computedBytes: 900_000,
  computedWords: 4000,
  gatheredBytes: 16_000_000,
  inlineResultBytes: 4096,
  inlineValueCharacters: 256,
  forEachItems: 10_000,
  batchItems: 1000,
  maxParallel: 1000,
  callDepth: 32,
  retryLimit: 100,
  warmPodsPerPool: 50,
  expressionCharacters: 2048,
  expressionMilliseconds: 100,
  expressionsPerRun: 5000,
  expressionSize: 16_000_000,
  rangeItems: 100_000,
  messageCharacters: 2048,
  tracebackCharacters: 8192,
  displayCharacters: 16_384,
  logTailBytes: 65_536,
  storedLogBytes: 1_000_000_000,
  attemptsKept: 20,
} as const;

export const DEFAULT_MAX_PARALLEL = 50;
export const REUSE_DEFAULTS = { pods: 4, calls: 1000, idle: "5m" };

export const formatCount = (count: number): string => count.toLocaleString("en-US");

export const NESTS_TOO_DEEP = `a value nests deeper than the limit of ${LIMITS.valueNesting} levels`;

/** etcd takes 1.5 MiB by default, and an object needs room for its status. Only clients check this one. */
export const OBJECT_BYTES = 1_550_000;

/** The most that a Task's results, or one list of a fan-out, may take. */
export const mostResultBytes = (hasStore: boolean): number =>
  hasStore ? LIMITS.storedResultBytes : LIMITS.resultBytes;
