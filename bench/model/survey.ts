// All that `tsmpi model` measures, and the file that keeps it.
import { MpiError, show } from '../../framework/base/errors.js';
import type { Calibration } from './calibration.js';

export const SURVEY_FORMAT = 'tsmpi-model';
export const SURVEY_VERSION = 1;

export interface Measurement {
  readonly workload: string;
  readonly bytes: number;
  readonly nanoseconds: number;
  /** The same call on no data, for a model that leaves out synchronization and the library. */
  readonly emptyCall?: number;
}

export interface Machine {
  readonly cpu: string;
  readonly ranks: number;
  /** Those that the ranks were on. */
  readonly sockets: number;
  readonly oversubscribed: boolean;
  /** The load average at the start, and the CPUs that bore it. tsmpi 0.1 saved neither. */
  readonly load?: number;
  readonly usableCpus?: number;
}

export interface Survey {
  readonly format: typeof SURVEY_FORMAT;
  readonly version: typeof SURVEY_VERSION;
  readonly machine: Machine;
  readonly calibration: Calibration;
  readonly measurements: readonly Measurement[];
}

/** Gives what is wrong with a value, if anything. */
type Check = (value: unknown, path: string) => string | undefined;

const must =
  (expected: string, holds: (value: unknown) => boolean): Check =>
  (value, path) =>
    holds(value) ? undefined : `${path} is ${show(value)}, not ${expected}`;

const amount = must('a number from 0', (value) => Number.isFinite(value) && Number(value) >= 0);
const positive = must('a number above 0', (value) => Number.isFinite(value) && Number(value) > 0);
const count = must(
  'an integer from 1 to 1024',
  (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= 1024,
);
const text = must('text', (value) => typeof value === 'string');

const optional =
  (check: Check): Check =>
  (value, path) =>
    value === undefined ? undefined : check(value, path);

const record =
  (fields: Record<string, Check>): Check =>
  (value, path) =>
    must('an object', () => typeof value === 'object' && value !== null)(value, path) ??
    Object.entries(fields)
      .map(([name, check]) => check((value as Record<string, unknown>)[name], `${path}.${name}`))
      .find(Boolean);

const list =
  (item: Check): Check =>
  (value, path) =>
    must('a list with entries', () => Array.isArray(value) && value.length > 0)(value, path) ??
    (value as unknown[]).map((entry, at) => item(entry, `${path}[${at}]`)).find(Boolean);

function ascending(key: string, item: Check): Check {
  const rises = (value: unknown): boolean => {
    const keys = (value as Record<string, number>[]).map((entry) => entry[key]);
    return keys.length > 1 && keys.every((next, at) => at === 0 || next > keys[at - 1]);
  };
  return (value, path) =>
    list(item)(value, path) ?? must('two entries or more in ascending order', rises)(value, path);
}

const curve = ascending('0', record({ 0: positive, 1: amount }));
const peerCosts = record({
  line: amount,
  link: record({ startup: amount, perLine: amount, perSharedLine: amount }),
});

const SURVEY = record({
  machine: record({
    cpu: text,
    ranks: count,
    sockets: count,
    oversubscribed: must('true or false', (value) => typeof value === 'boolean'),
    load: optional(amount),
    usableCpus: optional(positive),
  }),
  calibration: record({
    transfers: ascending('concurrent', record({ concurrent: count, times: curve })),
    oneWay: curve,
    sendOverhead: amount,
    sendGap: amount,
    localLine: amount,
    memoryLine: amount,
    near: peerCosts,
    far: optional(peerCosts),
    exchange: amount,
    combinePerByte: amount,
    copies: optional(record({ stage: amount, own: amount })),
    rendezvous: optional(record({ startup: amount, perByte: positive, copyPerByte: positive })),
  }),
  measurements: list(
    record({ workload: text, bytes: amount, nanoseconds: positive, emptyCall: optional(amount) }),
  ),
});

function faultOf(value: Partial<Survey> | null): string | undefined {
  if (value?.format !== SURVEY_FORMAT) return 'this is not a calibration of tsmpi model';
  if (value.version !== SURVEY_VERSION) {
    return `the format's version is ${show(value.version)}, and this tsmpi reads ${SURVEY_VERSION}`;
  }
  return SURVEY(value, '')?.slice('.'.length);
}

export function checkSurvey(value: unknown, origin: string): Survey {
  const problem = faultOf(value as Partial<Survey> | null);
  if (problem === undefined) return value as Survey;
  const remedy = 'Calibrate again with tsmpi model --save FILE.';
  throw new MpiError('ERR_CONFIG', { problem, origin, remedy });
}
