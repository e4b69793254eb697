// The variable SAMPLE holds a seed, or `all`. The slow suite takes all by default, and the other 1.
const { SAMPLE = 'all' } = process.env;
export const SEED = SAMPLE === 'all' ? undefined : Number(SAMPLE);
if (Number.isNaN(SEED)) throw new Error(`SAMPLE is "${SAMPLE}", and must be a number or "all"`);
