import { accessSync, constants, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MpiError, messageOf } from '../../framework/base/errors.js';
import type { ModelFlags, Shape } from '../../framework/cli/model.js';
import { compare, predictFor } from './evaluation.js';
import { formatReport } from './format.js';
import { takeSurvey } from './jobs.js';
import { checkSurvey, type Survey } from './survey.js';

const DEFAULT_SHAPES: readonly Shape[] = [
  { sockets: 1, perSocket: 8 },
  { sockets: 2, perSocket: 16 },
  { sockets: 4, perSocket: 32 },
];

function onFile<Result>(verb: string, file: string, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const problem = `cannot ${verb} ${file}: ${messageOf(cause)}`;
    throw new MpiError('ERR_CONFIG', { problem, cause });
  }
}

function load(file: string): Survey {
  const content: unknown = onFile('read', file, () => JSON.parse(readFileSync(file, 'utf8')));
  return checkSurvey(content, file);
}

function requireWritable(file: string): void {
  if (!existsSync(file)) return accessSync(dirname(file), constants.W_OK);
  if (statSync(file).isDirectory()) throw new Error('it is a directory');
  accessSync(file, constants.W_OK);
}

export async function model(flags: ModelFlags): Promise<void> {
  const { save } = flags;
  if (save !== undefined) onFile('write', save, () => requireWritable(save));
  const survey =
    flags.load === undefined ? await takeSurvey(flags.np, flags.warmUp) : load(flags.load);
  const comparisons = compare(survey);
  const predictions = (flags.predict ?? DEFAULT_SHAPES).flatMap((shape) =>
    predictFor(survey, shape),
  );

  if (flags.json) console.log(JSON.stringify({ ...survey, comparisons, predictions }, null, 2));
  else console.log(formatReport(survey, comparisons, predictions));
  if (save === undefined) return;
  onFile('write', save, () => writeFileSync(save, `${JSON.stringify(survey, null, 2)}\n`));
}
