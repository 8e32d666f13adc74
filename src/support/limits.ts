/** The stated limits; docs/errors.md lists them for users. */
export const LIMITS = {
  expressionLength: 20_000,
  expressionNesting: 100,
  expressionDepth: 1000,
  expressionSize: 200_000,
  definitionNesting: 20,
  fields: 16,
  interfaces: 1000,
  tableRows: 1_000_000,
  dataPieces: 2_000_000,
  nodes: 4_000_000,
  steps: 100_000_000,
  storedTimes: 100_000,
  storedValues: 250_000_000,
  seriesTerms: 30,
  stages: 32,
  /** Events and changes of stage in one run. */
  events: 100_000,
  /** Default of the `maxWork` option, in nodes × steps. */
  work: 400_000_000,
  /** What a solve may take even if `maxWork` is less, since it needs two runs for an estimate. */
  assuredWork: 20_000_000,
  /** What each row of a table adds to that. */
  workByRow: 12_000,
  problemFileBytes: 8 * 2 ** 20,
  tableFileBytes: 64 * 2 ** 20,
  resultFileBytes: 500 * 2 ** 20,
  fileNesting: 32,
  sweepPoints: 100_000,
} as const;
