import fc from 'fast-check';

// FUZZ_SEED and FUZZ_RUNS explore further than the fixed, quick default.
fc.configureGlobal({ seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 100) });
