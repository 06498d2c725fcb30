/** `small`, `medium` and `large` count properties. A pair is the two sizes that a row compares. */
export const FULL = {
  small: 10_000,
  medium: 100_000,
  large: 1_000_000,
  hooks: 1000,
  revisions: 100_000,
  applications: [100, 1000],
  clients: [100, 5000],
  fileKeys: [1000, 10_000, 100_000],
  storages: [100, 1000],
  files: [1000, 50_000],
  edits: 1000,
  seconds: 1,
  samples: 40,
  rounds: 3,
  /** Of rows that count requests a second, which take longer to settle and swing more. */
  rateRounds: 7,
  rateWarmUps: 3,
  /** Of rows that start a process for each measurement, and of those that load the large size. */
  starts: 3,
  largeLoads: 1,
};

/** Steadier, for a row that is near its target. */
export const THOROUGH = { ...FULL, seconds: 2, samples: 150, rounds: 5, rateRounds: 11, starts: 5, largeLoads: 3 };

/** Only to check the benchmark itself. */
export const QUICK = {
  small: 1000,
  medium: 2000,
  large: 5000,
  hooks: 20,
  revisions: 100,
  applications: [3, 10],
  clients: [5, 20],
  fileKeys: [100, 200, 1000],
  storages: [2, 5],
  files: [100, 200],
  edits: 10,
  seconds: 1,
  samples: 5,
  rounds: 1,
  rateRounds: 1,
  rateWarmUps: 1,
  starts: 1,
  largeLoads: 1,
};
